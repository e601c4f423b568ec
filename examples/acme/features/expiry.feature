Feature: Expiry

  @ACME-5 @cause:validity
  Scenario: Ten minutes late
    Given a login started at the SP
    When the IdP sets "Conditions/@NotBefore" to 15 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 10 minutes ago
    And the IdP signs and sends the response
    Then nobody is logged in
