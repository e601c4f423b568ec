@logout @logout-response @cause:logout-answer
Feature: The target's LogoutResponse
  Without a good one, the logout stops here and the other partners never hear of it.

  @prof-4.4.3.4-a @prof-4.4.3.5-a @SPID-SLO-01 @defect:logout-sends-no-response
  Scenario: Is sent
    The one who asked is waiting for the browser to come back.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Then the target sends a LogoutResponse

  @sp @prof-4.4.3.4-a @defect:logout-silent-without-session
  Scenario: Is sent with no session
    The SP's session may have timed out long before the IdP's.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "SessionIndex" to "{new id}"
    And the logout message reaches the target through another browser
    Then the target sends a LogoutResponse

  @sp @prof-4.4.3.4-a @defect:logout-silent-on-soap
  Scenario: Is sent by SOAP
    Without it the IdP has to tell the user that the logout was partial.
    Given a session, and a LogoutRequest by SOAP that would end it
    When the logout message reaches the target
    Then the target sends a LogoutResponse

  @prof-4.4.3.4-a @core-3.7.3.2-d @SDP-IDP31 @SPID-SLO-01 @defect:logout-response-reports-error
  Scenario: Success
    The session has ended.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the status is "Success"

  @idp @core-3.7.3.2-d @SDP-IDP31 @advisory @defect:logout-claims-success
  Scenario: No false success
    The SP tells the user that they are logged out.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "SessionIndex" to "{new id}"
    And the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the status says whether the session has ended

  @core-3.2.2-b @core-3.2.2-a @core-3.2.2.2-a @core-1.3.4-a @snapshot:logout-response @defect:logout-response-without-inresponseto
  Scenario: InResponseTo
    It says which logout to go on with.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules

  @prof-4.4.4.1-a @defect:logout-response-without-issuer
  Scenario: Issuer
    Its signature is checked with that entity's keys.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules

  @prof-4.4.3.4-b @prof-4.4.4.2-a @bind-3.4.4.1-e @bind-3.4.4.1-a @core-3.2.2-e @SDP-SP33 @SDP-IDP30 @defect:logout-response-unsigned
  Scenario: Signed
    Through the browser, nothing else shows who sent it.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules

  @bind-3.4.5.2-a @bind-3.5.5.2-a @core-3.2.2-d @defect:logout-response-without-destination
  Scenario: Destination
    A signed message says where it is going.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules

  @cause:response-location @meta-2.2.2-b @defect:logout-ignores-response-location
  Scenario: ResponseLocation
    Our metadata names one.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules

  @bind-3.1.1-a @defect:logout-drops-relay-state
  Scenario: RelayState
    An IdP keeps its place in the round of SPs by it.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then RelayState comes back unchanged

  @cause:federation-profile @profile @SDP-SP31 @SDP-IDP28 @defect:logout-responds-by-post
  Scenario: By Redirect
    The deployment profile has one binding for logout.
    Given a session, and a LogoutRequest by Redirect that would end it
    When the logout message reaches the target
    Given the target has sent a LogoutResponse
    Then the response keeps the cited rules
