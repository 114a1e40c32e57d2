import java.nio.charset.StandardCharsets;
import java.util.*;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.*;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Makes a broker behave as AWS's documentation says that MSK Serverless does. */
public class Hosted implements CreateTopicPolicy, AuthenticateCallbackHandler {
    static final Set<String> ALLOWED = Set.of("cleanup.policy", "max.message.bytes", "retention.ms");

    /** A topic whose name starts with "hosted" may set few things, and at most 8 MiB a message. */
    public void validate(RequestMetadata request) {
        long limit = Long.parseLong(request.configs().getOrDefault("max.message.bytes", "0"));
        if (request.topic().startsWith("hosted") && (limit > 8_388_608 || !ALLOWED.containsAll(request.configs().keySet()))) {
            throw new PolicyViolationException("this configuration is not supported");
        }
    }

    /** Accepts a token that has the form of a signed request to connect. Only AWS could verify its signature. */
    public void handle(Callback[] callbacks) {
        if (callbacks[0] instanceof OAuthBearerValidatorCallback callback) {
            String url = new String(Base64.getUrlDecoder().decode(callback.tokenValue()), StandardCharsets.UTF_8);
            if (url.contains("Action=kafka-cluster%3AConnect") && url.contains("X-Amz-Signature=")) {
                callback.token(new Token(callback.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "exdate", null));
            } else {
                callback.error("invalid_token", null, null);
            }
        }
    }

    record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
        implements OAuthBearerToken {}

    public void configure(Map<String, ?> settings) {}

    public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

    public void close() {}
}
