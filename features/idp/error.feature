@error @cause:error-response
Feature: Error responses
  An IdP that says no still speaks SAML.

  @core-3.2.2-b @snapshot:error @defect:error-without-inresponseto
  Scenario: InResponseTo
    The SP has to know which request failed.
    Given an error response from the IdP
    Then the response keeps the cited rules

  @core-3.2.2.2-a @core-3.2.2-a @defect:error-code-at-the-top
  Scenario: Outermost code
    Codes such as NoPassive go inside Requester or Responder.
    Given an error response from the IdP
    Then the response keeps the cited rules

  @cause:assertion-in-error @prof-4.1.4.2-a @defect:error-with-assertion
  Scenario: No assertion
    An SP that overlooks the status would use it.
    Given an error response from the IdP
    Then the response keeps the cited rules

  @cause:bad-signature @core-3.2.2-e @bind-3.5.5.2-a @prof-4.1.4.2-c @defect:error-changed-after-signing
  Scenario: Signature verifies
    It need not be signed, but an SP discards one whose signature is bad.
    Given an error response from the IdP
    And the response is signed
    Then the response keeps the cited rules

  @bind-3.4.6-b @defect:error-response-with-error-status
  Scenario: Not an HTTP error
    Proxies replace such a page by their own.
    Given an error response from the IdP
    Then the page with the response has the HTTP status 200

  @cause:version @core-4.1.3.2-a @defect:blames-requester-for-version
  Scenario: Another version
    This fault has a status of its own.
    Given a request from the SP
    When the SP sets "AuthnRequest/@Version" to "3.0"
    And the user logs in with the request
    Given the IdP has sent an error response
    Then the status is "VersionMismatch"

  @core-3.2.1-f @defect:blames-itself-for-bad-request
  Scenario: An invalid request
    The status says on which side to look.
    Given a request from the SP
    When the SP removes "AuthnRequest/@IssueInstant"
    And the user logs in with the request
    Given the IdP has sent an error response
    Then the status is "Requester"

  @core-3.4.1.4-a @prof-4.1.4.2-d @defect:error-as-success
  Scenario: No success without a login
    An SP that looks only at the status would let the user in.
    Given the IdP asks for a password
    And a request from the SP
    When the SP sets "AuthnRequest/@IsPassive" to "true"
    And the SP signs and sends the request
    Given the IdP has sent no assertion
    Then "Status/StatusCode/@Value" is not "urn:oasis:names:tc:SAML:2.0:status:Success"
