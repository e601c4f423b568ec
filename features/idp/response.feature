@response @cause:response-form
Feature: The Response
  What every SP checks before it looks at the assertion.

  @core-3.2.2-a @core-3.2.1-c @core-6.1-a @core-5.4.1-a @snapshot:response @defect:response-out-of-order
  Scenario: Structure
    SPs that validate against the schema refuse elements that are missing, unknown or out of order.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-1.3.4-a @defect:id-starts-with-digit
  Scenario: IDs are NCNames
    An ID that starts with a digit breaks the schema, and with it many signature checks.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-1.3.4-b @defect:one-id-for-both
  Scenario: Each ID is declared once
    SPs take a repeated ID for a wrapping attack.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-1.3.4-c @defect:short-id
  Scenario: IDs are long enough
    Short IDs collide in an SP's replay cache.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-1.3.4-a @defect:constant-response-id
  Scenario: ID is new
    Some SPs refuse a Response whose ID they have seen.
    Given the response to a plain login
    When "Response/@ID" is noted
    Given a request from the SP
    When the user logs in with the request
    Given the IdP has sent an assertion
    Then "Response/@ID" is not "{noted}"

  @core-1.3.3-a @defect:local-time
  Scenario: Times in UTC
    SAML times have no offset.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:wrong-clock @core-1.3.3-a @advisory @defect:stale-time
  Scenario: Time is current
    Local time with a Z on it is the usual cause of a wrong one, or else a clock that is off.
    Given the response to a plain login
    Then "Response/@IssueInstant" is the time now

  @core-1.3.1-a @core-1.3.2-a @defect:relative-uri
  Scenario: Values
    Strings are not empty, and URIs are absolute.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-3.2.2-b @defect:no-inresponseto
  Scenario: InResponseTo
    The SP finds its request by it.
    Given the response to a plain login
    Then the response keeps the cited rules

  @bind-3.5.5.2-a @core-3.2.2-d @defect:no-destination
  Scenario: Destination
    A signed Response has to say where it is going, and any Destination has to be right.
    Given the response to a plain login
    Then the response keeps the cited rules

  @prof-4.1.4.2-b @prof-4.1.4.2-c @core-8.3.6-a @defect:response-issuer-wrong
  Scenario: Issuer
    The SP finds the IdP's keys by it, and compares it exactly.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-4.1.3.2-b @defect:response-version-wrong
  Scenario: Version
    A response is of no higher version than its request.
    Given the response to a plain login
    Then the response keeps the cited rules
