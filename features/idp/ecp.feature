@ecp
Feature: ECP
  A client that is no browser brings the request by SOAP, and takes the response to the SP.

  @cause:ecp-service @feature @conf-3.2-a @IIP-IDP13 @IIP-IDP14 @defect:ecp-ignores-basic
  Scenario: Login
    HTTP Basic is the one way to log in that every client has.
    Then an ECP client gets an assertion with HTTP Basic

  @cause:ecp-service @prof-4.2.4.4-a @defect:ecp-without-response-block
  Scenario: Header block
    The client checks the SP's word on where the response goes against ecp:Response.
    Given a request by ECP
    When the client sends the request with the user's credentials
    Then the response keeps the cited rules

  @cause:signs-nothing @prof-4.2.5-b @defect:ecp-unsigned
  Scenario: Covers the assertion
    The response passes through the client, which could write one that has no signature.
    Given a request by ECP
    When the client sends the request with the user's credentials
    Given the IdP has sent an assertion
    Then the response keeps the cited rules

  @cause:bad-signature @prof-4.2.5-b @core-3.2.2-e @core-2.3.3-b @defect:ecp-unsigned
  Scenario: Signed
    The signature has to verify as it stands in the envelope.
    Given a request by ECP
    When the client sends the request with the user's credentials
    Given the IdP has sent an assertion
    Then the response keeps the cited rules

  @cause:response-form @prof-4.2.2-a @prof-4.1.4.2-c @prof-4.1.4.2-e @prof-4.1.4.2-h @prof-4.1.4.2-i @prof-4.1.4.2-k @prof-4.1.4.2-n @core-3.2.2-b @defect:ecp-addressed-to-post-acs
  Scenario: Content
    The rules of browser login hold for it.
    Given a request by ECP
    When the client sends the request with the user's credentials
    Given the IdP has sent an assertion
    Then the response keeps the cited rules

  @cause:wrong-acs @prof-4.2.3.4-a @core-3.4.1-e @defect:ecp-demands-acs-url
  Scenario: Default ACS
    With no URL in the request, the PAOS ACS is in the metadata.
    Given a request by ECP
    When the SP removes "AuthnRequest/@AssertionConsumerServiceURL"
    And the client sends the request with the user's credentials
    Then the IdP sends a response

  @cause:unregistered-acs @prof-4.2.2-a @prof-4.1.4.1-f @defect:ecp-accepts-any-acs
  Scenario: Unregistered ACS
    An attacker's SP passes on a real SP's request, with its own address for the answer.
    Given a request by ECP
    When the SP sets "AuthnRequest/@AssertionConsumerServiceURL" to "{acs|elsewhere}"
    And the client sends the request with the user's credentials
    Then no assertion goes to an unregistered address

  @cause:no-authentication @prof-4.2.3.4-a @defect:ecp-assumes-user
  Scenario: No credentials
    The IdP has to identify the user, or else refuse.
    Given the IdP asks for a password
    And a request by ECP
    When the client sends the request with no credentials
    Then the IdP sends no assertion

  @cause:no-authentication @prof-4.2.5-c @defect:ecp-remembers-last-client
  Scenario: Credentials of an earlier client
    A login counts only for the request that it came with.
    Given the IdP asks for a password
    And a request by ECP
    When the client sends the request with the user's credentials
    Given the IdP has sent an assertion
    And a request by ECP
    When the client sends the request with no credentials
    Then the IdP sends no assertion

  @cause:soap-errors @bind-3.2.3.3-c @bind-3.2.2.1-c @defect:ecp-fault-for-saml-error
  Scenario: Status for a SAML error
    The SP learns of a Response, but not of a fault.
    Given a request by ECP
    When the SP adds '<samlp:NameIDPolicy Format="urn:example:samlspec:unknown"/>' to "AuthnRequest"
    And the client sends the request with the user's credentials
    Then the IdP reports the error in a SAML status
