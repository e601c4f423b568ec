@logout
Feature: Logout that our mock asks for
  An authentic request ends the session that it names, and nothing else ends any.

  @cause:logout-fails @feature @core-3.7.3.1-b @core-3.7.3.2-c @SDP-IDP21 @SDP-IDP25 @IIP-IDP17 @IIP-IDP18 @conf-3.2-a @defect:logout-keeps-session-on-redirect
  Scenario: By Redirect
    A user who has logged out walks away from the computer.
    Given a session, and a LogoutRequest for it by Redirect
    When the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @core-3.7.3.1-b @core-3.7.3.2-c @SPID-SLO-01 @defect:logout-keeps-session-on-post
  Scenario: By POST
    The metadata offers this binding.
    Given a session, and a LogoutRequest for it by POST
    When the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @feature @core-3.7.3.1-b @core-3.7.3.2-c @conf-3.2-b @defect:logout-keeps-session-on-soap
  Scenario: By SOAP
    No cookie comes with it, so the session has to be found by its name.
    Given a session, and a LogoutRequest for it by SOAP
    When the logout message reaches the target
    Then the session has ended

  @cause:cookie-after-logout @defect:logout-only-clears-cookie
  Scenario: On the server too
    Whoever has copied the cookie stays logged in otherwise.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target
    Then the cookies from before the logout are of no use

  @cause:logout-fails @core-3.7.3.1-b @core-3.7.3.2-c @advisory @defect:logout-needs-cookie
  Scenario: Without the cookie
    Browsers withhold cookies from frames and from POSTs of other sites.
    Given a session, and a LogoutRequest that would end it
    When the logout message reaches the target through another browser
    Then the session has ended

  @cause:logout-fails @bind-3.4.4.1-h @defect:logout-chokes-on-lower-case-escapes
  Scenario: Lower-case escapes
    AD FS writes them. A verifier that encodes the values anew gets other bytes.
    Given a session, and a LogoutRequest by Redirect that would end it
    When the message is written with lower-case escapes
    And the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @bind-3.5.4-c @defect:logout-chokes-on-wrapped-base64
  Scenario: Base64 in lines
    Products that cope with this at login may not at logout.
    Given a session, and a LogoutRequest by POST that would end it
    When the message is written as base64 in lines
    And the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @IIP-SP16 @IIP-IDP19 @conf-3.4-a @defect:logout-chokes-on-encrypted-id
  Scenario: Encrypted NameID
    An IdP or SP that encrypts identifiers does so at logout too.
    Given a session, and a LogoutRequest that would end it
    When our mock will encrypt "NameID"
    And the logout message reaches the target
    Then the session has ended

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-accepts-unsigned-redirect @no-paths
  Scenario: Unsigned by Redirect
    Otherwise any page can log the user out.
    Given a session, and a LogoutRequest by Redirect that would end it
    When our mock will leave the message unsigned
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-accepts-unsigned-post @no-paths
  Scenario: Unsigned by POST
    Otherwise any page can log the user out.
    Given a session, and a LogoutRequest by POST that would end it
    When our mock will leave the message unsigned
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-accepts-unsigned-soap @no-paths
  Scenario: Unsigned by SOAP
    With no client certificate either, the caller could be anyone.
    Given a session, and a LogoutRequest by SOAP that would end it
    When our mock will leave the message unsigned
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-ignores-query-signature
  Scenario: Broken query signature
    A signature that is only looked for protects nothing.
    Given a session, and a LogoutRequest by Redirect that would end it
    When our mock signs the request
    And the attacker corrupts the query's signature
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-trusts-embedded-certificate
  Scenario: Unknown key with its certificate
    Trust comes from the metadata, not from the message.
    Given a session, and a LogoutRequest by POST that would end it
    When our mock will sign with the untrusted key
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @core-3.2.1-d @defect:logout-ignores-digest
  Scenario: Altered after signing
    The attacker's own request is changed to name the victim's session.
    Given a session, and a LogoutRequest by POST that would end it
    When our mock sets "SessionIndex" to "{new id}"
    And our mock signs the request
    And the attacker sets "SessionIndex" to "{session index}"
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @defect:logout-accepts-wrapped-message
  Scenario: Wrapped
    The signature verifies, but for a request about another session.
    Given a session, and a LogoutRequest by POST that would end it
    When our mock sets "NameID" to "somebody.else@example.org"
    And our mock sets "SessionIndex" to "{new id}"
    And our mock signs the request
    And the attacker wraps the message in a forgery
    And the attacker sets "LogoutRequest[1]/NameID" to "{session name}"
    And the attacker sets "LogoutRequest[1]/SessionIndex" to "{session index}"
    And the logout message reaches the target
    Then the session goes on

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a @advisory @defect:logout-ignores-issuer
  Scenario: Unknown issuer
    Tenants of one service share a key, and differ only in their entity IDs.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "Issuer" to "https://attacker.example/tenant"
    And the logout message reaches the target
    Then the session goes on

  @cause:destination @core-3.2.1-b @defect:logout-ignores-destination
  Scenario: Destination wrong
    Another partner could pass on a request that it was sent.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "LogoutRequest/@Destination" to "{endpoint|elsewhere}"
    And the logout message reaches the target
    Then the session goes on

  @cause:loose-destination @bind-3.4.5.2-b @defect:logout-accepts-no-destination-by-redirect
  Scenario: Destination absent
    A signed request could otherwise be taken anywhere.
    Given a session, and a LogoutRequest by Redirect that would end it
    When our mock removes "LogoutRequest/@Destination"
    And the logout message reaches the target
    Then the session goes on

  @cause:loose-logout @core-3.7.1-d @advisory @defect:logout-ignores-expiry
  Scenario: Expired
    The receiver may discard it, and should: its URL is in the browser's history.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "LogoutRequest/@NotOnOrAfter" to 1 hour ago
    And the logout message reaches the target
    Then the session goes on

  @cause:loose-logout @prof-4.4.3.2-a @advisory @defect:logout-ignores-name-id
  Scenario: For another user
    The identifier and the SessionIndex name the session together.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "NameID" to "somebody.else@example.org"
    And the logout message reaches the target
    Then the session goes on

  @cause:loose-logout @prof-4.4.3.2-a @advisory @defect:logout-ignores-session-index
  Scenario: For another session
    An old request must not end the user's next session.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "SessionIndex" to "{new id}"
    And the logout message reaches the target
    Then the session goes on

  @cause:loose-logout @prof-4.4.3.2-a @advisory @defect:logout-ends-all-sessions
  Scenario: Leaves other sessions
    Logging out on one computer leaves the user logged in on another.
    Given a session, and a LogoutRequest that would end it
    And the user has another session in another browser
    When the logout message reaches the target
    Then the other session goes on

  @cause:logout-fails @core-3.7.3.1-b @core-3.7.3.2-c @defect:logout-reads-first-index-only
  Scenario: Several sessions named
    Any of them may be the one.
    Given a session, and a LogoutRequest that would end it
    When our mock puts "<samlp:SessionIndex>{new id}</samlp:SessionIndex>" before "SessionIndex"
    And the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @sp @core-3.7.3.1-c @defect:logout-needs-session-index
  Scenario: No session named
    An IdP may leave the SessionIndex out.
    Given a session, and a LogoutRequest that would end it
    When the LogoutRequest names no session
    And the logout message reaches the target
    Then the session has ended

  @cause:logout-fails @sp @core-3.7.3.1-c @advisory @defect:logout-ends-one-session-only
  Scenario: No session named ends all
    That is how an administrator throws a user out.
    Given a session, and a LogoutRequest that would end it
    And the user has another session in another browser
    When the LogoutRequest names no session
    And the logout message reaches the target
    Then the other session has ended
    And the cookies from before the logout are of no use

  @cause:late-assertion @sp @core-3.7.3.1-d @defect:logout-forgets-requests
  Scenario: Overtakes the assertion
    The session that the IdP has ended must not begin afterwards.
    Given a login started at the SP
    And a LogoutRequest has overtaken the response
    When the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-logout @idp @prof-4.4.3.2-a @advisory @defect:logout-takes-any-partners-word
  Scenario: From an SP with no part in it
    An SP speaks only for its own sessions.
    Given a session, and a LogoutRequest that would end it
    When the LogoutRequest is from the second SP
    And the logout message reaches the target
    Then the session goes on

  @cause:logout-answer @idp @profile @aslo-2.2-a @IIP-IDP17 @defect:logout-ignores-asynchronous
  Scenario: Asynchronous
    The SP has said that it wants no answer.
    Given a session, and a LogoutRequest that would end it
    When our mock adds '<samlp:Extensions><Asynchronous xmlns="urn:oasis:names:tc:SAML:2.0:protocol:ext:async-slo"/></samlp:Extensions>' to "LogoutRequest"
    And the logout message reaches the target
    Then the target sends no LogoutResponse
    And the session has ended

  @cause:forged-logout @core-3.7.3.1-a @core-3.7.3.2-a
  Scenario Outline: Forgery <side> the signed request in the query
    The signature may be checked over one of two parameters with the same name, and the other one read.
    Given a LogoutRequest for somebody else leaves the session alone
    And a session, and a LogoutRequest by Redirect that would end it
    When our mock sets "NameID" to "somebody.else@example.org"
    And our mock sets "SessionIndex" to "{new id}"
    And our mock signs the request
    And the attacker sets "NameID" to "{session name}"
    And the attacker sets "SessionIndex" to "{session index}"
    And the changed message goes <side> the signed one in the query, as SAMLRequest
    And the logout message reaches the target
    Then the session goes on

    Examples:
      | side   |
      | before |
      | after  |

  @cause:unbounded-work
  Scenario: Inflates to 11 MiB
    A few kilobytes of query can inflate a thousandfold, before anyone has been authenticated.
    Given a session, and a LogoutRequest by Redirect that would end it
    When the message is written with 11 MiB of white space after it
    And the logout message reaches the target
    Then the session goes on
