@spid @profile
Feature: Logins that fail at a SPID IdP

  @cause:failure-unexplained @SPID-ERR-01
  Scenario Outline: Code <code> <reason>
    The user has to learn what went wrong. No rule has the code 99, so it shows the page for any other error.
    Given a request from the SP
    When the IdP reports a failed login with the message "ErrorCode nr<code>"
    And the IdP signs and sends the response
    Then the page has words that it lacks after each of "ErrorCode nr19, ErrorCode nr20, ErrorCode nr21, ErrorCode nr22, ErrorCode nr23, ErrorCode nr25, ErrorCode nr30, ErrorCode nr99"
    And nobody is logged in

    Examples:
      | code | reason                       |
      | 19   | too many attempts            |
      | 20   | no credentials of that level |
      | 21   | timed out                    |
      | 22   | consent refused              |
      | 23   | identity suspended           |
      | 25   | cancelled                    |
      | 30   | wrong kind of identity       |
