Feature: A test controls the mocks
  Background:
    Given a mock IdP
    And a mock SP
    And the mocks trust each other
    When the mock SP starts a login

  Scenario: An IdP whose clock is behind writes assertions that have expired
    When the mock IdP's clock moves by -86400 seconds
    And the mock IdP answers for "alice"
    And the mock SP receives the response
    Then the mock SP refuses the response, saying "expired"

  Scenario: Time passes at the SP before the response comes
    When the mock IdP answers for "alice"
    And the mock SP's clock moves by 3600 seconds
    And the mock SP receives the response
    Then the mock SP refuses the response, saying "expired"

  Scenario: A reset takes back the clock and the next defect
    Given the mock IdP's next response is that of "sp/signature/missing"
    When the mock IdP's clock moves by 86400 seconds
    And the mock IdP is reset
    And the mocks trust each other
    And the mock IdP answers for "alice"
    And the mock SP receives the response
    Then the mock SP logs in "alice@example.org"

  Scenario: An SP that is reset has forgotten its request
    When the mock IdP answers for "alice"
    And the mock SP is reset
    And the mocks trust each other
    And the mock SP receives the response
    Then the mock SP refuses the response, saying "request"
