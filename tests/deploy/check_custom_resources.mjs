// Checks a JSON list of resources against validators compiled from their operators' CRDs.
import { readFileSync } from "node:fs";

const PACKAGES = { "keda.sh": "keda", "monitoring.coreos.com": "prometheus-operator" };

// A CRD allows unknown fields, which a cluster then drops. They are those that it never looks at.
function watched(value, path, unread) {
  if (value === null || typeof value !== "object") return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, part] of Object.entries(value)) {
    unread.add(`${path}/${key}`);
    copy[key] = watched(part, `${path}/${key}`, unread);
  }
  return new Proxy(copy, {
    get(target, key) {
      unread.delete(`${path}/${String(key)}`);
      return target[key];
    },
  });
}

for (const resource of JSON.parse(readFileSync(0, "utf8"))) {
  const { apiVersion, kind } = resource;
  const library = PACKAGES[apiVersion.split("/")[0]];
  const model = (await import(`@kubernetes-models/${library}/${apiVersion}/${kind}`))[kind];
  const unread = new Set();
  try {
    model.prototype.validate.call(watched(resource, kind, unread));
    if (unread.size) throw new Error(`unknown fields: ${[...unread].join(", ")}`);
  } catch (error) {
    console.error(`${kind}: ${error.message}`);
    process.exitCode = 1;
  }
}
