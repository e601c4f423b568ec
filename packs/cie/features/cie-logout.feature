@cie @logout @profile
Feature: Logout with no single logout

  @cause:logout-start @CIE-SLO-01
  Scenario: The user can log out
    The IdP never sends the browser back, so the SP cannot wait for that.
    Given the user has started a logout at the target
    Then the session has ended
