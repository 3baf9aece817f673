// Fails if AsyncAPI's own parser finds an error or a warning in the document on standard input.
import { readFileSync } from "node:fs";
import { Parser } from "@asyncapi/parser";

const diagnostics = await new Parser().validate(readFileSync(0, "utf8"));
const faults = diagnostics.filter(({ severity }) => severity <= 1);
for (const { path, message } of faults) console.error(`${path.join("/")}: ${message}`);
process.exitCode = faults.length ? 1 : 0;
