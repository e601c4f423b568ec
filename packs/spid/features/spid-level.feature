@spid @profile
Feature: SPID's levels
  The request's level and Comparison decide which of these cases apply.

  Background:
    Given a request from the SP

  @cause:low-level @SPID-LEV-01
  Scenario Outline: Level <level> is too low
    Asking for a level protects nothing unless the answer is checked.
    Given the level "https://www.spid.gov.it/SpidL<level>" is too low for the request
    When the IdP sets "AuthnContextClassRef" to "https://www.spid.gov.it/SpidL<level>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | level |
      | 1     |
      | 2     |

  @cause:low-level @SPID-LEV-01
  Scenario: Level 1 with its session is too low
    A real answer at level 1 has a SessionIndex. An SP may have refused the one without it for that alone.
    Given the level "https://www.spid.gov.it/SpidL1" is too low for the request
    When the IdP sets "AuthnContextClassRef" to "https://www.spid.gov.it/SpidL1"
    And the IdP sets "AuthnStatement/@SessionIndex" to "{new id}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:level-refused @SPID-LEV-02
  Scenario Outline: Level <level> is enough
    The IdP may use a higher level than the request names, even if the Comparison is exact.
    Given the level "https://www.spid.gov.it/SpidL<level>" meets the request
    When the IdP sets "AuthnContextClassRef" to "https://www.spid.gov.it/SpidL<level>"
    And the IdP signs and sends the response
    Then the user is logged in

    Examples:
      | level |
      | 1     |
      | 2     |
      | 3     |

  @cause:low-level @SPID-LEV-03
  Scenario Outline: <what>
    Code that reads the last digit, or compares the text by its order, takes this for a level.
    When the IdP sets "AuthnContextClassRef" to "<class>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what                          | class                                         |
      | Class from another name space | urn:oasis:names:tc:SAML:2.0:ac:classes:SpidL3 |
      | Level 4                       | https://www.spid.gov.it/SpidL4                |
