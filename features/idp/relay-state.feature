@relay-state @cause:relay-state-changed
Feature: RelayState
  It is the SP's own, and comes back exactly as it was sent.

  @bind-3.1.1-a @bind-3.5.4-e @defect:drops-relay-state
  Scenario: Returned
    Without it the SP cannot restore the page that was asked for.
    Given a request from the SP
    When RelayState is "f3a9c1"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @defect:drops-posted-relay-state
  Scenario: By POST
    Here it is in the form, not in the query.
    Given a request from the SP by POST
    When RelayState is "f3a9c1"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @bind-3.4.4.1-c @defect:encodes-relay-state-twice
  Scenario: Reserved characters
    It is often a URL. A form field is not URL-encoded.
    Given a request from the SP
    When RelayState is "https://sp.example/a?b=c+d;e#f"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @defect:decodes-relay-state-twice
  Scenario: Percent signs
    A URL has escapes of its own.
    Given a request from the SP
    When RelayState is "/find?q=50%25%20off%2Fall"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @defect:reads-relay-state-as-latin1
  Scenario: Outside ASCII
    Paths and search terms come in any script.
    Given a request from the SP
    When RelayState is "/café/株式会社"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @defect:trims-relay-state
  Scenario: Spaces
    Nothing is trimmed.
    Given a request from the SP
    When RelayState is " two  words "
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @bind-3.4.3-a @defect:cuts-relay-state-at64
  Scenario: Eighty bytes
    That is the most that an SP may send.
    Given a request from the SP
    When RelayState is "0123456789012345678901234567890123456789012345678901234567890123456789abcdefghij"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @advisory @defect:cuts-long-relay-state
  Scenario: Too long
    Many SPs send more than 80 bytes. The IdP may refuse that, but should not cut it.
    Given a request from the SP
    When RelayState is "{256 characters}"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @bind-3.5.4-g @defect:relay-state-escaped-twice
  Scenario: Ampersands
    It is escaped once in the form, no more and no less.
    Given a request from the SP
    When RelayState is "a=1&b=2&amp;c=&lt;"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then RelayState comes back unchanged

  @bind-3.1.1-a @defect:drops-relay-state-on-error
  Scenario: With an error
    An SP that tries a passive login has to find its page again.
    Given an error response from the IdP
    Then RelayState comes back unchanged

  @cause:markup @bind-3.5.4-g @bind-3.1.1-c @defect:relay-state-unescaped
  Scenario: Markup in the form
    Anyone can choose the RelayState of a link, and the page is on the IdP's site.
    Given a request from the SP
    When RelayState is "'\"><samlspec-probe>"
    And the user logs in with the request
    Then no page has taken markup from the message

  @cause:markup @bind-3.1.1-c @defect:relay-state-in-login-page
  Scenario: Markup in the login page
    Markup there can read the password.
    Given a request from the SP
    When RelayState is "'\"></script></textarea><samlspec-probe>"
    And the SP signs and sends the request
    Then no page has taken markup from the message
