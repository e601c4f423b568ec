@cie @profile
Feature: Logins with the identity card
  The base cases cover the checks that the manual lists.

  Background:
    Given a request from the SP

  @cause:low-level @CIE-LEV-01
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

  @cause:low-level @CIE-LEV-01
  Scenario Outline: <what>
    Code that reads the last digit, or compares the text by its order, takes this for a level.
    When the IdP sets "AuthnContextClassRef" to "<class>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what                          | class                                         |
      | Class from another name space | urn:oasis:names:tc:SAML:2.0:ac:classes:SpidL3 |
      | Level 4                       | https://www.spid.gov.it/SpidL4                |

  @cause:profile-form @CIE-RES-01
  Scenario: Unsigned assertion in a signed Response
    The IdP signs both, and the SP has to verify both.
    When the IdP will sign the Response
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:xml-forms @CIE-RES-08
  Scenario: Times in milliseconds
    The IdP writes its times like this.
    When the IdP sets "Response/@IssueInstant" to "{now in milliseconds}"
    And the IdP sets "Assertion/@IssueInstant" to "{now in milliseconds}"
    And the IdP signs and sends the response
    Then the user is logged in
