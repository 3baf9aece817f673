import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.kubernetes.client.CustomResource;
import io.strimzi.api.kafka.model.common.Constants;
import io.strimzi.api.kafka.model.common.UnknownPropertyPreserving;
import io.strimzi.api.kafka.model.kafka.Kafka;
import io.strimzi.api.kafka.model.nodepool.KafkaNodePool;
import io.strimzi.api.kafka.model.topic.KafkaTopic;
import io.strimzi.api.kafka.model.user.KafkaUser;
import java.beans.Introspector;
import java.util.List;
import java.util.Map;

/** Reads a JSON list of resources into the classes that Strimzi generates its CRDs from. */
class CheckStrimzi {
    static final Map<String, Class<? extends CustomResource<?, ?>>> KINDS = Map.of(
            "Kafka", Kafka.class,
            "KafkaNodePool", KafkaNodePool.class,
            "KafkaTopic", KafkaTopic.class,
            "KafkaUser", KafkaUser.class);

    public static void main(String[] arguments) throws Exception {
        var mapper = new ObjectMapper();
        for (JsonNode resource : mapper.readTree(System.in)) {
            var kind = KINDS.get(resource.get("kind").asText());
            var version = Constants.RESOURCE_GROUP_NAME + "/" + Constants.V1;
            if (!version.equals(resource.get("apiVersion").asText())) {
                throw new IllegalArgumentException("the API version is " + version);
            }
            refuseUnknownFields(mapper.treeToValue(resource, kind).getSpec());
        }
    }

    static void refuseUnknownFields(Object value) throws Exception {
        if (value instanceof List<?> items) {
            for (Object item : items) refuseUnknownFields(item);
        } else if (value instanceof UnknownPropertyPreserving model) {
            if (!model.getAdditionalProperties().isEmpty()) {
                throw new IllegalArgumentException("unknown fields: " + model.getAdditionalProperties());
            }
            for (var field : Introspector.getBeanInfo(model.getClass()).getPropertyDescriptors()) {
                if (field.getReadMethod() != null) refuseUnknownFields(field.getReadMethod().invoke(model));
            }
        }
    }
}
