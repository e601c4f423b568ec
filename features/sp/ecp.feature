@ecp
Feature: ECP
  A client that is no browser takes the request and brings the response, in SOAP envelopes.

  @cause:ecp-login @feature @conf-3.2-a @defect:ecp-consumer-wants-form
  Scenario: Login
    An SP that starts a login by ECP has to be able to finish it.
    Given the SP's request to an ECP client
    When the IdP signs and sends the response
    Then the user is logged in

  @cause:ecp-login @prof-4.2.3.1-a @advisory @defect:ecp-matches-accept-literally
  Scenario: Client that accepts only PAOS
    A client is known by the media type, wherever in Accept that stands.
    Given the SP's request to an ECP client
    Then an ECP client that accepts "application/vnd.paos+xml" gets a request

  @cause:ecp-request @prof-4.2.3.2-a @defect:ecp-without-request-block
  Scenario: Header blocks
    The client needs both paos:Request and ecp:Request.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @prof-4.2.4.1-d @defect:ecp-blocks-optional
  Scenario: Blocks are for the client
    Each is addressed to the next actor, which has to understand it.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @prof-4.2.4.1-a @prof-4.2.4.1-b @defect:ecp-wrong-consumer-url
  Scenario: responseConsumerURL
    The client compares it with the IdP's, and gives up if they differ.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @prof-4.2.4.1-c @defect:ecp-wrong-service
  Scenario: Service
    It tells the client that this PAOS exchange is a login.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @prof-4.2.4.2-a @defect:ecp-block-wrong-issuer
  Scenario: Issuer of the header block
    It tells the client which SP is asking.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:long-relay-state @prof-4.2.4.3-a @defect:ecp-long-relay-state
  Scenario: RelayState length
    The limit is 80 bytes here too.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @prof-4.2.2-a @prof-4.1.4.1-a @prof-4.1.4.1-c @core-3.2.1-a @core-3.2.1-d @defect:ecp-request-wrong-issuer
  Scenario: AuthnRequest
    The rules of browser login hold for it.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:unsigned-request @prof-4.2.5-a @defect:ecp-request-unsigned
  Scenario: AuthnRequest is signed
    It passes through the client.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-request @bind-3.3.3.1-a @defect:ecp-body-with-extra
  Scenario: SOAP Body
    It holds the request and nothing else.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:cached @bind-3.2.3.2-b @defect:ecp-cacheable
  Scenario: Not cached
    A cached request would be given to a second client.
    Given the SP's request to an ECP client
    Then the request keeps the cited rules

  @cause:ecp-forgery @prof-4.2.3.8-a @defect:ecp-accepts-unsigned
  Scenario: Unsigned
    The client writes the envelope, so it could write the assertion too.
    Given a login by ECP
    When the IdP will sign neither the assertion nor the Response
    And the IdP writes the user's name as "{victim}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:ecp-forgery @prof-4.2.3.8-a @core-2.3.3-b @defect:ecp-ignores-signature
  Scenario: Broken signature
    A signature has to be verified, not merely found.
    Given a login by ECP
    And the SP takes a signature on the assertion
    When the IdP signs the response
    And the attacker corrupts "Assertion/Signature/SignatureValue"
    And the attacker sends the response
    Then nobody is logged in

  @cause:validity @prof-4.2.3.8-a @core-2.5.1.2-b @defect:ecp-ignores-expiry
  Scenario: Expired
    A client can keep an assertion for as long as it likes.
    Given a login by ECP
    When the IdP sets "Conditions/@NotBefore" to 65 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:recipient @prof-4.2.3.8-a @prof-4.1.4.3-b @defect:ecp-ignores-recipient
  Scenario: Wrong Recipient
    An assertion that was meant for another ACS must not work at this one.
    Given a login by ECP
    When the IdP sets "SubjectConfirmationData/@Recipient" to "{acs|elsewhere}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @prof-4.2.3.8-a @prof-4.1.3.6-a @defect:ecp-ignores-status
  Scenario: Error status
    Only Success grants access, whatever else the Response holds.
    Given a login by ECP
    When the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:replay @prof-4.2.3.8-a @defect:ecp-remembers-nothing
  Scenario: Replay
    The client's cookies are those from before the login, so only the SP's own memory can refuse.
    Given a login by ECP
    And the user has logged in with it
    When the browser's cookies are put back as they were before the login
    And the attacker sends the response
    Then nobody is logged in
