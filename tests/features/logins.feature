Feature: The mocks log users in
  Background:
    Given a mock IdP
    And a mock SP
    And the mocks trust each other

  Scenario: An example user
    When the mock SP starts a login
    And the mock IdP answers for "alice"
    And the mock SP receives the response
    Then the mock SP logs in "alice@example.org"
    And the mock SP sees the attribute "groups" with the value "admins"

  Scenario: A user of the test's own
    Given the mock IdP has the user "carol" with the password "secret" and these attributes:
      | groups | ops       |
      | groups | <b>"&</b> |
      | city   | Orléans   |
    When the mock SP starts a login
    And the mock IdP answers for "carol"
    And the mock SP receives the response
    Then the mock SP sees the attribute "groups" with the value "ops"
    And the mock SP sees the attribute "groups" with the value "<b>\"&</b>"
    And the mock SP sees the attribute "city" with the value "Orl\u00e9ans"

  Scenario: A response works once
    When the mock SP starts a login
    And the mock IdP answers for "bob"
    And the mock SP receives the response
    Then the mock SP logs in "bob@example.org"
    When the mock SP receives the response
    Then the mock SP refuses the response, saying "answered"

  Scenario Outline: A defect is in one response only
    Given the mock IdP's next response is that of "<case>"
    When the mock SP starts a login
    And the mock IdP answers for "alice"
    And the mock SP receives the response
    Then the mock SP refuses the response, saying "<reason>"
    When the mock SP starts a login
    And the mock IdP answers for "alice"
    And the mock SP receives the response
    Then the mock SP logs in "alice@example.org"

    Examples:
      | case                         | reason   |
      | sp/signature/missing         | signs    |
      | sp/conditions/expired        | expired  |
      | sp/conditions/audience-wrong | audience |
