@cie @profile
Feature: Logins that fail at the CIE IdP

  @cause:failure-unexplained @CIE-ERR-01
  Scenario Outline: Code <code> <reason>
    The user has to learn what went wrong. No rule has the code 99, so it shows the page for any other error.
    Given a request from the SP
    When the IdP reports a failed login with the message "ErrorCode nr<code>"
    And the IdP signs and sends the response
    Then the page has words that it lacks after each of "ErrorCode nr21, ErrorCode nr22, ErrorCode nr23, ErrorCode nr25, ErrorCode nr99"
    And nobody is logged in

    Examples:
      | code | reason                  |
      | 21   | timed out               |
      | 22   | consent refused         |
      | 23   | card expired or revoked |
      | 25   | cancelled               |
