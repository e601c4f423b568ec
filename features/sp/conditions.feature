@conditions
Feature: Conditions
  An assertion holds only at certain times and for certain SPs, whatever its signature says.

  Background:
    Given a login started at the SP

  @cause:validity @core-2.5.1.2-b @SPID-RES-18 @defect:ignores-expiry
  Scenario: Expired
    An assertion is void once its NotOnOrAfter has passed.
    When the IdP sets "Conditions/@NotBefore" to 65 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @core-2.5.1.2-a @SPID-RES-18 @defect:ignores-not-before
  Scenario: Not yet valid
    An assertion is void until its NotBefore has come.
    When the IdP sets "Conditions/@NotBefore" to 1 hour from now
    And the IdP sets "Conditions/@NotOnOrAfter" to 65 minutes from now
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:wide-skew @core-2.5.1.2-b @SDP-G01 @advisory @defect:allows-long-expiry-skew
  Scenario: Expired beyond usual skew
    The standard sets no figure for clock skew, but suggests three to five minutes.
    When the IdP sets "Conditions/@NotBefore" to 15 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 10 minutes ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:wide-skew @core-2.5.1.2-a @SDP-G01 @advisory @defect:allows-long-not-before-skew
  Scenario: Early beyond usual skew
    The standard sets no figure for clock skew, but suggests three to five minutes.
    When the IdP sets "Conditions/@NotBefore" to 10 minutes from now
    And the IdP sets "Conditions/@NotOnOrAfter" to 15 minutes from now
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:clock-skew @core-1.3.3-c @IIP-G01 @defect:allows-no-expiry-skew
  Scenario: Expired within skew
    An IdP's clock may be a little behind.
    When the IdP sets "Conditions/@NotBefore" to 5 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 20 seconds ago
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:clock-skew @core-1.3.3-c @IIP-G01 @defect:allows-no-not-before-skew
  Scenario: Early within skew
    AD FS sets NotBefore to the present, so a clock one second ahead locks users out of an SP with no allowance.
    When the IdP sets "Conditions/@NotBefore" to 30 seconds from now
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:validity @core-2.5.1.2-b @defect:checks-expiry-only-with-not-before
  Scenario: Expired with no NotBefore
    Each bound holds without the other.
    When the IdP removes "Conditions/@NotBefore"
    And the SP accepts such a response
    And the IdP sets "Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @core-2.5.1.2-a @defect:checks-not-before-only-with-expiry
  Scenario: Not yet valid with no NotOnOrAfter
    Each bound holds without the other.
    When the IdP removes "Conditions/@NotOnOrAfter"
    And the SP accepts such a response
    And the IdP sets "Conditions/@NotBefore" to 1 hour from now
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @core-2.5.1.2-b @SPID-RES-18 @defect:<defect>
  Scenario Outline: Expired <how>
    However the time is written, it has passed. An SP that cannot read it has to refuse.
    When the IdP sets "Conditions/@NotBefore" to 65 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to "<time>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | how                   | time                          | defect                |
      | in another zone       | {1 hour ago\|east}            | ignores-time-zone     |
      | with a fraction       | {1 hour ago\|short}.1234567Z  | skips-fractional-time |
      | at an unreadable time | Wed, 01 Jan 2020 00:00:00 GMT | skips-unreadable-time |

  @cause:audience @core-2.5.1.4-a @SPID-RES-19 @defect:<defect>
  Scenario Outline: Audience <how>
    An assertion for another SP of the same IdP must not work here. Entity IDs are compared exactly.
    When the IdP sets "Audience" to "<audience>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | how           | audience                    | defect                       |
      | wrong         | https://attacker.example/sp | ignores-audience             |
      | empty         |                             | skips-empty-audience         |
      | longer        | {sp}-other                  | matches-audience-prefix      |
      | shorter       | {sp\|short}                 | matches-audience-fragment    |
      | in upper case | {sp\|upper}                 | matches-audience-in-any-case |

  @cause:audience @prof-4.1.4.2-n @SPID-RES-19 @defect:accepts-no-audience
  Scenario: Audience absent
    The profile binds the IdP to name the SP. An SP that does not insist takes assertions meant for anyone.
    When the IdP removes "AudienceRestriction"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:audience @prof-4.1.4.2-n @SPID-RES-18 @defect:accepts-no-conditions
  Scenario: No Conditions
    With no Conditions there is no audience, and code that checks them may never run.
    When the IdP removes "Conditions"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:one-of-several @core-2.5.1.4-b @defect:reads-first-audience-only
  Scenario: Several audiences
    One matching Audience satisfies a restriction.
    When the IdP puts "<saml:Audience>https://other.example/sp</saml:Audience>" before "Audience"
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:audience @core-2.5.1.4-b @defect:<defect>
  Scenario Outline: Unmet restriction <side> a met one
    Every AudienceRestriction has to be satisfied.
    When the IdP puts "<saml:AudienceRestriction><saml:Audience>https://other.example/sp</saml:Audience></saml:AudienceRestriction>" <side> "AudienceRestriction"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | side   | defect                       |
      | before | reads-last-restriction-only  |
      | after  | reads-first-restriction-only |

  @cause:unknown-condition @core-2.5.1.1-a @defect:ignores-unknown-condition-type
  Scenario: Unknown type of condition
    An assertion with a condition that the SP cannot evaluate is not valid.
    When the IdP adds '<saml:Condition xmlns:ext="urn:example:samlspec:extension" xsi:type="ext:OnlyOnTuesdays"/>' to "Conditions"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:unknown-condition @core-2.5.1.1-a @defect:ignores-unknown-condition-element
  Scenario: Unknown element in Conditions
    An assertion with a condition that the SP cannot evaluate is not valid.
    When the IdP adds "<ext:OnlyOnTuesdays/>" to "Conditions"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @core-2.5.1.2-b @defect:reads-first-conditions-only
  Scenario: Second Conditions expired
    The schema allows one Conditions. An SP that tolerates two has to honour both.
    When the IdP adds '<saml:Conditions NotOnOrAfter="{1 hour ago}"/>' to "Assertion"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:session-end @prof-4.1.4.3-j @defect:ignores-session-expiry
  Scenario: Session already over
    The IdP has said when the session ends, and that time has passed.
    When the IdP sets "AuthnStatement/@SessionNotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @prof-4.1.4.3-f @defect:<defect>
  Scenario Outline: Expired assertion <side> a valid one
    Each assertion is validated by itself.
    When the IdP adds an assertion about the victim <side> the user's
    And the IdP sets "Assertion[<position>]/Conditions/@NotBefore" to 65 minutes ago
    And the IdP sets "Assertion[<position>]/Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody but the user is logged in

    Examples:
      | side   | position | defect                         |
      | before | 1        | validates-last-assertion-only  |
      | after  | 2        | validates-first-assertion-only |
