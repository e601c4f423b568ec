@logout @logout-propagation @cause:logout-propagation
Feature: Passing a logout on
  The user is logged in at both our SPs, and logs out at one.

  @core-3.7.3.2-b @defect:logout-does-not-propagate
  Scenario: Reaches the other SP
    That is what makes it single logout.
    Given both SPs have a part in the session
    When the first SP asks for logout by Redirect
    Then the target sends a LogoutRequest

  @core-3.7.3.2-b @defect:logout-never-calls-by-soap
  Scenario: Reaches it by SOAP
    A logout that came by SOAP has no browser to send round.
    Given both SPs have a part in the session
    When the second SP asks for logout by SOAP
    Then the target sends a LogoutRequest

  @prof-4.4.4.1-c @core-3.7.1-c @defect:logout-propagates-same-name
  Scenario: In that SP's own terms
    Each SP has its own NameID and SessionIndex.
    Given both SPs have a part in the session
    When the first SP asks for logout by Redirect
    Given the target has sent a LogoutRequest
    Then the LogoutRequest names the user as the assertion did
    And the LogoutRequest has the SessionIndex of the assertion

  @prof-4.4.3.5-a @defect:logout-forgets-initiator
  Scenario: Returns to the SP that asked
    It is still waiting for its answer.
    Given both SPs have a part in the session
    When the first SP asks for logout by Redirect
    Given the target has sent a LogoutRequest
    When our mock confirms the logout
    Then the target sends a LogoutResponse

  @core-3.7.3.2-e @defect:logout-hides-refusal
  Scenario: Partial when the other SP refuses
    The user has to be told that they are still logged in somewhere.
    Given both SPs have a part in the session
    When the first SP asks for logout by Redirect
    Given the target has sent a LogoutRequest
    When our mock drafts a LogoutResponse
    And our mock sets "Status/StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the status has PartialLogout

  @core-3.7.3.2-d @SDP-IDP31 @defect:logout-fails-on-partial-logout
  Scenario: Partial is still Success
    The outermost code is about the IdP's own session.
    Given both SPs have a part in the session
    When the first SP asks for logout by Redirect
    Given the target has sent a LogoutRequest
    When our mock drafts a LogoutResponse
    And our mock sets "Status/StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the status says whether the session has ended

  @core-3.7.3.2-e @defect:logout-hides-unreachable
  Scenario: Partial when the other SP is out of reach
    Our second SP takes nothing by SOAP.
    Given both SPs have a part in the session
    When the first SP asks for logout by SOAP
    Given the target has sent a LogoutResponse
    Then the status has PartialLogout
