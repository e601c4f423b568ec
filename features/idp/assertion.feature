@assertion @cause:response-form
Feature: The assertion
  What makes an assertion good for one SP, one request and a few minutes.

  @core-2.3.3-a @core-2.3.3-d @core-2.4.1-a @core-2.4.1.2-c @core-2.5.1-b @core-2.7.2-a @core-2.7.3-a @core-2.2.2-a @defect:empty-attribute-statement
  Scenario: Structure
    An empty AttributeStatement, for a user with no attributes, is the usual breach of the schema.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-1.3.4-a @defect:constant-assertion-id
  Scenario: ID is new
    SPs refuse an assertion whose ID they have seen.
    Given the response to a plain login
    When "Assertion/@ID" is noted
    Given a request from the SP
    When the user logs in with the request
    Given the IdP has sent an assertion
    Then "Assertion/@ID" is not "{noted}"

  @prof-4.1.4.2-e @defect:assertion-issuer-wrong
  Scenario: Issuer
    It is the IdP's entity ID, exactly.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unbound-assertion @prof-4.1.4.2-g @SDP-IDP01 @defect:no-bearer
  Scenario: Bearer confirmation
    A browser can prove nothing but having the assertion.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unbound-assertion @prof-4.1.4.2-h @defect:recipient-is-entity-id
  Scenario: Recipient
    It ties the assertion to the ACS, so that another site cannot use it.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unbound-assertion @prof-4.1.4.2-i @defect:endless-confirmation
  Scenario: Confirmation expires
    Without an end, an SP would have to remember the assertion for ever.
    Given the response to a plain login
    Then the response keeps the cited rules

  @prof-4.1.4.2-j @core-2.4.1.2-a @defect:confirmation-not-before
  Scenario: Confirmation has no start
    Spring Security, among others, refuses a bearer confirmation with NotBefore.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unbound-assertion @prof-4.1.4.2-k @defect:confirmation-without-request
  Scenario: Confirmation names the request
    The Response's own InResponseTo may be unsigned.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-2.4.1.2-b @defect:confirmation-outlasts-conditions
  Scenario: Confirmation within the conditions
    An SP that reads only one of the two would take the assertion for too long.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unbound-assertion @prof-4.1.4.2-n @defect:no-audience
  Scenario: Audience
    Without it, one SP can use the assertion at another.
    Given the response to a plain login
    Then the response keeps the cited rules

  @prof-4.1.4.2-l @defect:no-authn-statement
  Scenario: AuthnStatement
    It is what says that the user logged in.
    Given the response to a plain login
    Then the response keeps the cited rules

  @core-2.5.1.2-c @defect:empty-window
  Scenario: Conditions begin before they end
    Otherwise the assertion is never valid.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:wrong-clock @core-2.5.1.2-a @core-2.5.1.2-b @prof-4.1.4.3-c @advisory @defect:not-yet-valid
  Scenario: Valid on arrival
    SPs refuse it otherwise. One of the two clocks may be off.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:long-lifetime @defect:day-long-bearer
  Scenario: Short lifetime
    Whoever copies a bearer assertion can use it until it expires. Entra ID's hour is the longest in common use.
    Given the response to a plain login
    Then "SubjectConfirmationData/@NotOnOrAfter" is before "{75 minutes from now}"

  @core-2.5.1-a @defect:one-time-use-twice
  Scenario: Conditions are not repeated
    The schema allows more than the standard does.
    Given the response to a plain login
    Then the response keeps the cited rules

  @prof-4.1.4.2-f @defect:two-subjects
  Scenario: One subject
    With assertions about two users, SPs differ on who has logged in.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:wrong-clock @core-2.7.2-a @advisory @defect:old-authn-instant
  Scenario: AuthnInstant
    SPs that limit the age of a login refuse one that seems old.
    Given the response to a plain login
    Then "AuthnStatement/@AuthnInstant" is the time now

  @cause:wrong-clock @core-2.7.2-c @advisory @defect:session-already-over
  Scenario: Session has not ended
    An SP that honours SessionNotOnOrAfter sends the user straight back.
    Given the response to a plain login
    Then "AuthnStatement/@SessionNotOnOrAfter" is after "{1 second ago}"

  @prof-4.1.4.2-m @defect:no-session-index
  Scenario: SessionIndex
    An IdP that offers logout gives the SP something to name the session by.
    Given the response to a plain login
    Then the response keeps the cited rules
