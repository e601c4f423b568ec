import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import com.onelogin.saml2.authn.AuthnRequest;
import com.onelogin.saml2.authn.AuthnRequestParams;
import com.onelogin.saml2.authn.SamlResponse;
import com.onelogin.saml2.settings.IdPMetadataParser;
import com.onelogin.saml2.settings.Saml2Settings;
import com.onelogin.saml2.settings.SettingsBuilder;
import com.onelogin.saml2.util.Constants;
import com.onelogin.saml2.util.Util;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.testcontainers.containers.GenericContainer;
import org.testcontainers.containers.wait.strategy.Wait;
import org.testcontainers.junit.jupiter.Container;
import org.testcontainers.junit.jupiter.Testcontainers;

/** Tests an SP on java-saml against samlspec's IdP, which runs in a container. */
@Testcontainers
class LoginTest {
  static final String SP = "https://app.test/sp";
  static final String ACS = "https://app.test/acs";
  static final String TOKEN = UUID.randomUUID().toString();
  static final HttpClient HTTP = HttpClient.newHttpClient();

  @Container
  static final GenericContainer<?> SAMLSPEC =
      new GenericContainer<>(System.getenv().getOrDefault("SAMLSPEC_IMAGE", "localhost/samlspec"))
          .withCommand("serve", "idp", "--listen", "0.0.0.0:7000", "--ephemeral")
          .withEnv("SAMLSPEC_TOKEN", TOKEN)
          .withExposedPorts(7000)
          .waitingFor(Wait.forHttp("/health"));

  String idp;
  Saml2Settings app;
  AuthnRequest request;

  @BeforeEach
  void makeTenant() throws Exception {
    // The container does not know the port at which it is reached, so the tenant is told.
    String server = "http://" + SAMLSPEC.getHost() + ":" + SAMLSPEC.getFirstMappedPort();
    idp = field(post(server + "/api/tenants", Map.of("base_url", server)), "url");
    post(idp + "api/partners", Map.of("entity_id", SP, "acs", ACS));
    post(idp + "api/users", Map.of("name", "carol", "email", "carol@corp.test"));

    var values = new HashMap<>(IdPMetadataParser.parseXML(Util.loadXML(get(idp + "metadata"))));
    values.put("onelogin.saml2.sp.entityid", SP);
    values.put("onelogin.saml2.sp.assertion_consumer_service.url", ACS);
    values.put("onelogin.saml2.sp.nameidformat", Constants.NAMEID_EMAIL_ADDRESS);
    app = new SettingsBuilder().fromValues(values).build();
    request = new AuthnRequest(app, new AuthnRequestParams(false, false, true));
  }

  @Test
  void carolLogsIn() throws Exception {
    SamlResponse response = respond(Map.of("user", "carol"));
    assertTrue(response.isValid(request.getId()), response::getError);
    assertEquals("carol@corp.test", response.getNameId());
    JsonElement sent = JsonParser.parseString(get(idp + "api/messages")).getAsJsonArray().get(0);
    assertEquals(ACS, field(sent, "acs_url"));
  }

  @Test
  void expiredAssertionIsRefused() throws Exception {
    SamlResponse response = respond(Map.of("user", "carol", "defect", "sp/conditions/expired"));
    assertFalse(response.isValid(request.getId()));
    assertTrue(response.getError().contains("expired"), response::getError);
  }

  SamlResponse respond(Map<String, String> login) throws Exception {
    var wanted = new HashMap<>(login);
    // The IdP's login URL already has a query.
    String query = "&SAMLRequest=" + Util.urlEncoder(request.getEncodedAuthnRequest());
    wanted.put("request", app.getIdpSingleSignOnServiceUrl() + query);
    String encoded = field(post(idp + "api/responses", wanted), "saml_response");
    var posted = new com.onelogin.saml2.http.HttpRequest(ACS, "");
    return new SamlResponse(app, posted.addParameter("SAMLResponse", encoded));
  }

  static String field(JsonElement object, String name) {
    return object.getAsJsonObject().get(name).getAsString();
  }

  static String get(String url) throws Exception {
    return send(HttpRequest.newBuilder(URI.create(url)));
  }

  static JsonElement post(String url, Map<String, String> body) throws Exception {
    var json = BodyPublishers.ofString(new Gson().toJson(body));
    return JsonParser.parseString(send(HttpRequest.newBuilder(URI.create(url)).POST(json)));
  }

  static String send(HttpRequest.Builder call) throws Exception {
    call.header("Authorization", "Bearer " + TOKEN).version(HttpClient.Version.HTTP_1_1);
    var answer = HTTP.send(call.build(), BodyHandlers.ofString());
    assertTrue(answer.statusCode() < 300, answer.body());
    return answer.body();
  }
}
