import com.google.gson.Gson;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.onelogin.saml2.Auth;
import com.onelogin.saml2.authn.AuthnRequestParams;
import com.onelogin.saml2.exception.SAMLException;
import com.onelogin.saml2.settings.IdPMetadataParser;
import com.onelogin.saml2.settings.Saml2Settings;
import com.onelogin.saml2.settings.SettingsBuilder;
import com.onelogin.saml2.util.Constants;
import com.onelogin.saml2.util.Util;
import java.io.PrintStream;
import java.lang.reflect.Proxy;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Scanner;
import java.util.Set;
import javax.servlet.http.HttpServletRequest;
import org.joda.time.DateTimeUtils;

/**
 * Puts java-saml under samlspec: one JSON line in, one out. See ../README.md. It is set up as the
 * library's README advises, and adds no check of its own.
 */
public final class Harness {
  private final Map<String, String> requestIds = new HashMap<>();
  private final Set<String> seenIds = new HashSet<>();
  private Saml2Settings settings;

  /** Answers each line until the input ends. */
  public static void main(String[] arguments) {
    Harness harness = new Harness();
    Scanner input = new Scanner(System.in, StandardCharsets.UTF_8).useDelimiter("\n");
    PrintStream output = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    while (input.hasNext()) {
      JsonObject line = JsonParser.parseString(input.next()).getAsJsonObject();
      Map<String, Object> answer = new HashMap<>(harness.answer(line));
      answer.put("id", line.get("id"));
      output.println(new Gson().toJson(answer));
    }
  }

  private Map<String, ?> answer(JsonObject line) {
    // The library's checks read the time from Joda-Time.
    DateTimeUtils.setCurrentMillisFixed(Instant.parse(text(line, "now")).toEpochMilli());
    try {
      return switch (text(line, "op")) {
        case "setup" -> setup(line.getAsJsonObject("idp"), line.getAsJsonObject("sp"));
        case "login" -> login(text(line, "browser"));
        case "remember" -> remember(text(line, "browser"), text(line, "request_id"));
        case "consume" -> consume(text(line, "browser"), post(line));
        default -> throw new IllegalArgumentException("unknown op");
      };
    } catch (Exception | StackOverflowError crash) {
      return Map.of("crashed", crash.toString());
    }
  }

  private Map<String, ?> setup(JsonObject idp, JsonObject sp) throws Exception {
    Map<String, Object> values = IdPMetadataParser.parseXML(Util.loadXML(text(idp, "metadata")));
    // The parser copies the first format that the IdP lists. We ask for none in particular.
    values.remove(SettingsBuilder.SP_NAMEIDFORMAT_PROPERTY_KEY);
    Map.<String, Object>of(
            "sp.entityid", text(sp, "entity_id"),
            "sp.assertion_consumer_service.url", text(sp, "acs_url"),
            "sp.x509cert", text(sp, "certificate"),
            "sp.privatekey", text(sp, "key"),
            "security.authnrequest_signed", true,
            "security.signature_algorithm", Constants.RSA_SHA256,
            "security.digest_algorithm", Constants.SHA256,
            "security.reject_deprecated_alg", true)
        .forEach((name, value) -> values.put("onelogin.saml2." + name, value));
    settings = new SettingsBuilder().fromValues(values).build();
    // The library lists an encryption key only when it demands encryption, yet always decrypts.
    Saml2Settings published = new SettingsBuilder().fromValues(values).build();
    published.setWantAssertionsEncrypted(true);
    return Map.of("protocol", 1, "metadata", published.getSPMetadata());
  }

  private Map<String, ?> login(String browser) throws Exception {
    Auth auth = new Auth(settings, null, null);
    String url = auth.login("/", new AuthnRequestParams(false, false, true), true);
    remember(browser, auth.getLastRequestId());
    return Map.of("url", url);
  }

  private Map<String, ?> remember(String browser, String requestId) {
    requestIds.put(browser, requestId);
    return Map.of();
  }

  private Map<String, ?> consume(String browser, HttpServletRequest post) throws Exception {
    Auth auth = new Auth(settings, post, null);
    try {
      auth.processResponse(requestIds.get(browser));
    } catch (SAMLException refusal) {
      return Map.of("refused", refusal.toString());
    }
    if (!auth.getErrors().isEmpty()) {
      return Map.of("refused", auth.getErrors() + " " + auth.getLastErrorReason());
    }
    // The README's "Replay attacks" leaves this to the application.
    if (!seenIds.add(auth.getLastMessageId()) || !seenIds.add(auth.getLastAssertionId())) {
      return Map.of("refused", "Already processed");
    }
    requestIds.remove(browser);
    String user = Objects.toString(auth.getNameId(), "");
    return Map.of("user", user, "attributes", auth.getAttributes());
  }

  /** As much of a servlet's request as the library reads. */
  private static HttpServletRequest post(JsonObject line) {
    Map<String, ?> getters = Map.of(
        "getRequestURL", new StringBuffer(text(line, "url")),
        "getParameterMap", Map.of("SAMLResponse", new String[] {text(line, "saml_response")}));
    return (HttpServletRequest) Proxy.newProxyInstance(Harness.class.getClassLoader(),
        new Class<?>[] {HttpServletRequest.class}, (self, call, p) -> getters.get(call.getName()));
  }

  private static String text(JsonObject object, String name) {
    return object.get(name).getAsString();
  }
}
