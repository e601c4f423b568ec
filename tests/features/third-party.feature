Feature: The mock IdP serves an application on another library
  The steps about the application are the test's own, and it is built on samael.

  Background:
    Given a mock IdP with this configuration:
      """toml
      [[idp.users]]
      name = "dave"
      email = "dave@corp.test"
      """
    And the mock IdP trusts the SP "https://app.test/sp" with the ACS "https://app.test/acs"
    And the application trusts the mock IdP

  Scenario: The application asks
    When the application starts a login
    And the mock IdP answers for "dave"
    Then the application logs in "dave@corp.test"

  Scenario: The IdP starts
    When the mock IdP sends "dave" to the SP "https://app.test/sp" unasked
    Then the application logs in "dave@corp.test"

  Scenario: The application's clock is not the IdP's
    When the mock IdP's clock moves by -86400 seconds
    And the mock IdP sends "dave" to the SP "https://app.test/sp" unasked
    Then the application refuses it, saying "expired"
