@logout @logout-start @cause:logout-start
Feature: Logout that starts at the target
  The user presses the target's own logout button, which the target file names.

  @core-3.7-a @core-3.7.3.2-b @IIP-SP14 @defect:logout-local-only
  Scenario: Sends a request
    Otherwise the session at our side goes on, and the next click logs the user in again.
    Given the user has started a logout at the target
    Then the target sends a LogoutRequest

  @core-3.7.1-a @core-3.7.1-b @core-1.3.4-a @core-1.3.3-a @core-3.2.1-c @snapshot:logout-request @defect:logout-request-bare-reason
  Scenario: Structure
    Peers that validate against the schema refuse anything else.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @prof-4.4.4.1-a @bind-3.4.5.2-a @bind-3.5.5.2-a @defect:logout-request-without-issuer
  Scenario: Issuer and Destination
    It says who sends it, and to where.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @prof-4.4.3.1-c @prof-4.4.4.1-b @bind-3.4.4.1-e @bind-3.4.4.1-a @core-3.2.1-d @SDP-SP28 @SDP-IDP26 @defect:logout-request-unsigned
  Scenario: Signed
    Peers have to ignore one that is not.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @prof-4.4.4.1-c @SDP-SP29 @defect:logout-request-without-format
  Scenario: Names the user
    Shibboleth finds no session if any attribute of the NameID differs.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the LogoutRequest names the user as the assertion did

  @sp @prof-4.4.4.1-c @SDP-SP29 @defect:logout-request-without-qualifiers
  Scenario: Keeps the qualifiers
    They are part of the identifier.
    Given a login started at the SP
    When the IdP sets "Subject/NameID/@NameQualifier" to "{idp}"
    And the IdP sets "Subject/NameID/@SPNameQualifier" to "{sp}"
    Given the SP accepts such a response
    And the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the LogoutRequest names the user as the assertion did

  @sp @prof-4.4.3.1-a @defect:logout-request-without-index
  Scenario: Names a session
    An SP may end only its own session.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @core-3.7.1-c @defect:logout-request-wrong-index
  Scenario: Names the right session
    Any other value ends nothing.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the LogoutRequest has the SessionIndex of the assertion

  @cause:logout-without-expiry @idp @core-3.7.3.2-f @defect:logout-request-never-expires
  Scenario: Expires
    The SP remembers the request for that long, against assertions that are still on their way.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @cause:federation-profile @profile @SDP-SP25 @SDP-SP30 @SDP-IDP24 @SDP-IDP27 @defect:logout-requests-by-post
  Scenario: By Redirect and in the clear
    The deployment profile has one binding for logout, and no EncryptedID.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the request keeps the cited rules

  @core-3.7-a @core-3.7.3.2-c @advisory @defect:logout-never-ends-own-session
  Scenario: Ends the session
    Telling others is not enough.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    When our mock confirms the logout
    Then the session has ended

  @cause:logout-return @SDP-SP32 @SDP-IDP29 @defect:logout-chokes-on-response
  Scenario: Takes the response
    The user should not end on a crash.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    When our mock drafts a LogoutResponse
    And the logout message reaches the target
    Then the target has not crashed

  @sp @profile @SDP-SP34 @defect:logout-waits-for-response
  Scenario: Ends the session first
    The IdP may never send the browser back.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    Then the session has ended

  @cause:logout-return @sp @core-3.2.2.2-b @defect:logout-chokes-on-partial-logout
  Scenario: Takes a partial logout
    The IdP says so whenever another SP did not answer.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    When our mock drafts a LogoutResponse
    And our mock adds '<samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:PartialLogout"/>' to "Status/StatusCode"
    And the logout message reaches the target
    Then the session has ended

  @cause:logout-return @sp @bind-3.4.4.1-h @defect:logout-chokes-on-response-escapes
  Scenario: Takes lower-case escapes
    AD FS writes them, and logout through it then ends on an error page.
    Given the user has started a logout at the target
    And the target has sent a LogoutRequest
    And the request came by Redirect
    When our mock drafts a LogoutResponse
    And the message is written with lower-case escapes
    And the logout message reaches the target
    Then the target takes the LogoutResponse as it takes a plain one
