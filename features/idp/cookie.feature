@cookie @cause:common-domain-cookie
Feature: The common domain cookie
  An IdP need not set it, but one that does has rules to keep.

  @prof-4.3.1-a @defect:common-cookie-not-encoded
  Scenario: Value
    SPs read it to learn where the user has an account.
    Given a request from the SP
    When the user logs in with the request
    Given the IdP has sent an assertion
    Then the common domain cookie lists the IdP

  @prof-4.3.1-b @defect:common-cookie-for-host
  Scenario: Reach
    The SPs' hosts in that domain have to get it, and nobody on the way.
    Given a request from the SP
    When the user logs in with the request
    Given the IdP has sent an assertion
    Then the common domain cookie is for the whole domain
