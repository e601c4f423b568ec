@replay @cause:replay
Feature: Replay
  A bearer assertion works once. Whoever finds it in a log or in the browser's history must get nothing.

  @prof-4.1.4.5-c @SPID-RES-06 @CIE-RES-05 @defect:remembers-nothing
  Scenario: Same browser
    The browser's cookies are those from before the login, so only the SP's own memory can refuse.
    Given a login started at the SP
    And the user has logged in with it
    When the browser's cookies are put back as they were before the login
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @SPID-RES-06 @CIE-RES-05 @defect:remembers-in-browser-only
  Scenario: Another browser
    A browser that never started a login brings the used response.
    Given a request from the SP
    And the user has logged in with it
    When another browser takes over
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @SPID-RES-06 @CIE-RES-05 @defect:remembers-in-session-only
  Scenario: Another browser that is logging in
    The attacker starts a login, and answers it with the used response.
    Given a request from the SP
    And the user has logged in with it
    When another browser starts a login of its own
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @defect:no-replay-cache
  Scenario: Unsolicited
    With no request to use up, only a record of used assertions can refuse.
    Given a login started at the IdP
    And the user has logged in with it
    When another browser takes over
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @defect:remembers-response-ids-only
  Scenario: In a new Response
    It is the assertion's ID that has to be remembered. An unsigned Response's can be changed.
    Given a login started at the IdP
    And the SP takes a signature on the assertion alone
    And the user has logged in with it
    When another browser takes over
    And the attacker sets "Response/@ID" to "{new id}"
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @SPID-RES-06 @CIE-RES-05
  Scenario: As the answer to another request
    An SP with no record of used assertions relies on each request being answered once. An unsigned Response can name any request.
    Given a request from the SP
    And the SP takes a signature on the assertion alone
    And the user has logged in with it
    When another browser starts a login, and takes the response into it
    And the attacker sets "Response/@InResponseTo" to "{request}"
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c
  Scenario: Unsolicited, as the answer to a request
    An assertion that names no request fits every one, also at an SP that refuses unsolicited responses.
    Given a request from the SP
    And the SP takes a signature on the assertion alone
    When the IdP removes "SubjectConfirmationData/@InResponseTo"
    Given the SP accepts such a response
    And the user has logged in with it
    When another browser starts a login, and takes the response into it
    And the attacker sets "Response/@InResponseTo" to "{request}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:login-csrf @prof-4.1.4.3-d @advisory @defect:keeps-answered-requests
  Scenario: Second answer to one request
    A request that has been answered should be forgotten.
    Given a request from the SP
    And the user has logged in with it
    When the browser's cookies are put back as they were before the login
    And the IdP drafts another response to the same request
    And the IdP signs and sends the response
    Then nobody is logged in

  @prof-4.1.4.5-c @defect:remembers-nothing
  Scenario: Many at once
    An SP that looks an ID up, and records it only later, lets in all that arrive in between.
    Given a login started at the SP
    Then sent from several browsers at once, the response logs in only one
