@spid @logout @profile
Feature: Logout under SPID
  Single logout exists only at level 1.

  @cause:logout-start @SPID-SLO-03
  Scenario: The user can log out
    The SP ends its own session first, whether or not it then asks the IdP.
    Given the user has started a logout at the target
    Then the session has ended

  @cause:logout-answer @SPID-SLO-02
  Scenario: Session already ended
    Any other answer makes the user's logout a partial one.
    Given a session, and a LogoutRequest that would end it
    When our mock sets "SessionIndex" to "{new id}"
    And our mock sets "NameID" to "{new id}"
    And the logout message reaches the target through another browser
    Then the target sends a LogoutResponse
    And the status is "Success"
