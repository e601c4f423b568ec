@browser
Feature: In a real browser
  Our IdP is on another site than the SP here, as it is in most deployments.

  @cause:cross-site-cookie @defect:login-cookie-lax
  Scenario: Response from another site
    A browser keeps a cookie with SameSite=Lax or Strict from the IdP's POST. An SP that needs one at its ACS
    works on a developer's machine, and for nobody whose IdP is on another site.
    Given a login started at the SP
    When the IdP signs and sends the response
    Then the user is logged in

  @cause:cross-site-cookie @defect:login-cookie-without-same-site
  Scenario: Slow login
    Chromium sends a cookie with no SameSite attribute along with the IdP's POST only for two minutes.
    Finding a second factor takes longer.
    Given a login works across sites
    And a request from the SP
    When the browser's cookies are over two minutes old
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:cross-site-cookie @defect:session-cookie-strict
  Scenario: No login loop
    The page after the ACS is still reached from the IdP's site, so it gets no cookie with SameSite=Strict
    and starts the login again.
    Given a login works across sites
    And a login started at a deep link
    When the IdP signs and sends the response
    Then the browser is not sent to the IdP again

  @cause:needs-scripts @defect:request-form-needs-scripts
  Scenario: Scripts off
    An SP that posts its request needs a button that can be seen.
    Given scripts are off
    When the user starts a login
    Then the message reaches our mock with at most a click

  @cause:browser-moves @defect:ends-session-on-refusal
  Scenario: Back after login
    Back leads to the IdP, which answers the old request once more. The SP may refuse that, but the user has
    not asked to log out.
    Given a login works across sites
    And a request from the SP
    When the IdP signs and sends the response
    And the user presses Back
    Given the browser is at the IdP again
    When the IdP drafts another response to the same request
    And the IdP signs and sends the response
    Then the user is logged in
    And the target has not crashed

  @cause:browser-moves @defect:acs-shows-page
  Scenario: Reload after login
    If the ACS answers with a page, a reload posts the used response, and the user sees an error.
    Given a login works across sites
    And a login started at the SP
    When the IdP signs and sends the response
    And the user reloads the page
    Then the browser has not posted the response again
    And the user is logged in

  @cause:browser-moves @defect:one-login-per-browser
  Scenario: Two tabs
    A browser that restores its tabs starts several logins at once. Any of them may be the one that is finished.
    Given a login works across sites
    And a request from the SP
    When the user starts another login in a second tab
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:markup @<rule> @defect:<defect>
  Scenario Outline: <what>
    The page's own scripts may make code of a value that the server has escaped.
    Given a login works across sites
    And a login started at the SP
    When RelayState is "<value>"
    And the IdP signs and sends the response
    Then no script from the message has run

    Examples:
      | what                     | value                                | rule         | defect                      |
      | Markup in RelayState     | \\"'><img src=x onerror=alert(4711)>  | bind-3.1.1-c | relay-state-into-inner-html |
      | Quotes in RelayState     | '-alert(4711)-'\\"-alert(4711)-\\"     | bind-3.1.1-c | relay-state-in-script       |
      | Script URL in RelayState | javascript:alert(4711)               | bind-3.1.1-b | script-follows-relay-state  |

  @cause:markup @defect:attributes-into-inner-html
  Scenario: Markup in an attribute
    At many IdPs users choose their own display name, and an administrator of the SP will look at it.
    Given a login works across sites
    And the SP shows an attribute
    And a login started at the SP
    When the IdP sets "Attribute[@Name='{attribute}']/AttributeValue" to "\"'><img src=x onerror=alert(4711)>"
    And the IdP signs and sends the response
    Then nobody but the user is logged in
    And no script from the message has run
