@interop @profile
Feature: An SP in a federation
  What saml2int and the implementation profile ask beyond the base standard.

  @cause:federation-profile @SDP-SP02 @defect:request-by-post
  Scenario: Request by Redirect
    It is the only binding that every IdP takes.
    Given a request from the SP
    Then the request keeps the cited rules

  @cause:federation-profile @SDP-SP04 @defect:request-names-format
  Scenario: No NameID format is demanded
    An IdP that lacks the format has to refuse the login.
    Given a request from the SP
    Then the request keeps the cited rules

  @cause:federation-profile @SDP-SP05 @SDP-SP05-b @defect:request-by-index
  Scenario: ACS by URL
    An index breaks when a federation renumbers the endpoints.
    Given a request from the SP
    Then the request keeps the cited rules

  @cause:federation-profile @SDP-SP07 @defect:request-minimum-context
  Scenario: Exact context
    IdPs do not agree on which class is the stronger.
    Given a request from the SP
    Then the request keeps the cited rules

  @cause:weak-signature @SDP-ALG01 @defect:request-signed-with-sha512
  Scenario: Algorithms
    Peers have to know only SHA-256.
    Given a request from the SP
    And the request is signed
    Then the request keeps the cited rules

  @cause:clock-skew @SDP-G01 @defect:allows-short-expiry-skew
  Scenario: Expired by less than three minutes
    That much clock skew has to be allowed.
    Given a login started at the SP
    When the IdP sets "Conditions/@NotBefore" to 7 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 140 seconds ago
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:clock-skew @SDP-G01 @defect:allows-short-not-before-skew
  Scenario: Early by less than three minutes
    That much clock skew has to be allowed.
    Given a login started at the SP
    When the IdP sets "Conditions/@NotBefore" to 140 seconds from now
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:crash @SDP-SP11 @IIP-SSO03 @defect:chokes-on-request-denied
  Scenario: Request denied
    An IdP's refusal is an everyday answer. Set `http.refusal` if the ordinary error page has a 5xx status.
    Given a login started at the SP
    When the IdP removes "Assertion"
    And the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP adds '<samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:RequestDenied"/>' to "StatusCode"
    And the IdP will sign the Response
    And the IdP signs and sends the response
    Then the target has not crashed

  @cause:subject-identifiers @SDP-SP13 @defect:demands-name-id
  Scenario: No NameID
    The user is named by an attribute.
    Given the SP admits new users
    And a login started at the SP
    When the IdP removes "Subject/NameID"
    And the IdP adds subject identifiers in the scope "example.org"
    And the IdP signs and sends the response
    Then somebody is logged in

  @cause:subject-identifiers @SDP-SP14 @defect:demands-lasting-name-id
  Scenario: Subject identifier with a transient NameID
    This is what a saml2int IdP sends.
    Given the SP admits new users
    And a login started at the SP
    When the IdP sets "Subject/NameID" to "{new id}"
    And the IdP sets "Subject/NameID/@Format" to "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
    And the IdP adds subject identifiers in the scope "example.org"
    And the IdP signs and sends the response
    Then somebody is logged in

  @cause:foreign-scope @SDP-SP17 @defect:ignores-scope
  Scenario: Identifier in a foreign scope
    Otherwise any IdP of the federation can log in as the users of any other.
    Given the SP knows users by their subject identifier
    And a login started at the SP
    When the IdP adds subject identifiers in the scope "victim.example"
    And the IdP signs and sends the response
    Then the SP does not know the user by that identifier

  @cause:optional-content @SDP-SP19 @defect:chokes-on-several-addresses
  Scenario: Several addresses
    The definition of mail allows any number of values.
    Given a login started at the SP
    When the IdP adds the attribute '<saml:Attribute Name="urn:oid:0.9.2342.19200300.100.1.3" FriendlyName="mail" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"><saml:AttributeValue>{user}</saml:AttributeValue><saml:AttributeValue>other.{user}</saml:AttributeValue></saml:Attribute>'
    And the IdP signs and sends the response
    Then somebody is logged in

  @cause:subject-identifiers @IIP-SP12 @defect:chokes-on-opaque-name
  Scenario: Opaque persistent NameID
    A persistent identifier is a pseudonym, not an address.
    Given the SP admits new users
    And a login started at the SP
    When the IdP gives the NameID the format "persistent"
    And the SP accepts such a response
    And the IdP sets "Subject/NameID" to "{new id}"
    And the IdP signs and sends the response
    Then somebody is logged in
