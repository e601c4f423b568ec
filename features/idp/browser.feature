@browser
Feature: In a real browser
  Our SPs are on another site than the IdP here, as they are in most deployments.

  @cause:cross-site-cookie @defect:session-cookie-strict
  Scenario: Session by Redirect
    A request from another site comes without a cookie that has SameSite=Strict, so there is no single sign-on.
    Given the user has logged in once
    And a request from the SP by Redirect
    When the user logs in with the request
    Then the password was not asked for
    And the IdP sends an assertion

  @cause:cross-site-cookie @defect:session-cookie-without-same-site
  Scenario: Session by POST
    A posted request brings only the cookies with SameSite=None. Chromium spares the others for two minutes.
    Given the user has logged in once
    And a request from the SP by POST
    When the browser's cookies are over two minutes old
    And the user logs in with the request
    Then the password was not asked for
    And the IdP sends an assertion

  @cause:needs-scripts @defect:form-button-hidden
  Scenario: Scripts off
    The form with the response needs a button that can be seen.
    Given scripts are off
    And a request from the SP
    When the user logs in with the request
    Then the message reaches our mock with at most a click

  @cause:browser-moves @defect:crashes-on-answered-request
  Scenario: Back after login
    Back brings a request that has been answered. The IdP may answer again or explain, but should not crash.
    Given a request from the SP
    When the user logs in with the request
    Given the IdP has sent an assertion
    When the user presses Back
    Then the target has not crashed

  @cause:browser-moves @defect:refuses-reloaded-request
  Scenario: Reload of the login page
    A phone reloads the page when its user comes back from the password manager.
    Given the IdP asks for a password
    And a request from the SP
    When the SP signs and sends the request
    And the user reloads the page
    And the user goes on to log in
    Then the IdP sends an assertion

  @cause:browser-moves @defect:answers-last-request
  Scenario: Two tabs
    Each tab has a request of its own, and the SP in that tab waits for the answer to it.
    Given the IdP asks for a password
    And a request from the SP
    When the SP signs and sends the request
    And another request is opened in a second tab
    And the user goes on to log in
    Then the IdP sends an assertion
    And the response answers the first tab's request

  @cause:markup @bind-3.1.1-c @defect:<defect>
  Scenario Outline: <what>
    The page's own scripts may make code of a value that the server has escaped, and code there can read the password.
    Given a request from the SP
    When RelayState is "<value>"
    And the user logs in with the request
    Then no script from the message has run

    Examples:
      | what                 | value                               | defect                      |
      | Markup in RelayState | \\"'><img src=x onerror=alert(4711)> | relay-state-into-inner-html |
      | Quotes in RelayState | '-alert(4711)-'\\"-alert(4711)-\\"    | relay-state-in-script       |
