@subject
Feature: The subject and its confirmation
  A bearer assertion may be used only at one ACS, for one request, and for a short time.

  @cause:recipient @prof-4.1.4.3-b @SPID-RES-03 @CIE-RES-02 @defect:<defect>
  Scenario Outline: Recipient <how>
    An assertion that was delivered to another ACS must not work at this one.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmationData/@Recipient" to "<recipient>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | how             | recipient                      | defect                      |
      | wrong           | https://attacker.example/other | ignores-recipient           |
      | longer          | {acs}-other                    | matches-recipient-prefix    |
      | shorter         | {acs\|short}                   | matches-recipient-fragment  |
      | on another host | {acs\|elsewhere}               | matches-recipient-path-only |

  @cause:recipient @prof-4.1.4.3-b @SDP-SP01 @SPID-RES-03 @CIE-RES-02 @defect:accepts-no-recipient
  Scenario: Recipient absent
    The SP has to find its ACS there, which it cannot if there is nothing.
    Given a login started at the SP
    When the IdP removes "SubjectConfirmationData/@Recipient"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:in-response-to @prof-4.1.4.3-d @SPID-RES-05 @CIE-RES-04 @defect:<defect>
  Scenario Outline: InResponseTo <how>
    The confirmation's InResponseTo ties the assertion to the request. The Response's is often unsigned.
    Given a request from the SP
    When the IdP sets "SubjectConfirmationData/@InResponseTo" to "<id>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | how    | id         | defect                       |
      | wrong  | {new id}   | ignores-confirmation-request |
      | longer | {request}0 | matches-request-prefix       |

  @cause:in-response-to @prof-4.1.4.3-d @SPID-RES-05 @CIE-RES-04 @defect:accepts-no-confirmation-request
  Scenario: InResponseTo absent
    Otherwise an unsolicited assertion can be passed off as the answer to any request.
    Given a request from the SP
    When the IdP removes "SubjectConfirmationData/@InResponseTo"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:in-response-to @prof-4.1.4.3-e @defect:ignores-request-when-unsolicited
  Scenario: InResponseTo in an unsolicited response
    Otherwise a stolen assertion works in any browser once the Response's InResponseTo is taken off.
    Given a login started at the IdP
    When the IdP sets "SubjectConfirmationData/@InResponseTo" to "{new id}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:confirmation-time @prof-4.1.4.3-c @SPID-RES-04 @CIE-RES-03 @defect:ignores-confirmation-expiry
  Scenario: Confirmation expired
    The confirmation has an expiry of its own, usually shorter than that of the Conditions.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmationData/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:wide-skew @prof-4.1.4.3-c @SDP-G01 @advisory @defect:allows-long-confirmation-skew
  Scenario: Confirmation expired beyond usual skew
    The standard sets no figure for clock skew, but suggests three to five minutes.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmationData/@NotOnOrAfter" to 10 minutes ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:clock-skew @core-1.3.3-c @IIP-G01 @defect:allows-no-confirmation-skew
  Scenario: Confirmation expired within skew
    An IdP's clock may be a little behind.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmationData/@NotOnOrAfter" to 20 seconds ago
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:confirmation-time @prof-4.1.4.2-i @SPID-RES-04 @CIE-RES-03 @defect:accepts-endless-confirmation
  Scenario: Confirmation without expiry
    The profile binds the IdP to set one, and the SP's replay cache depends on it.
    Given a login started at the SP
    When the IdP removes "SubjectConfirmationData/@NotOnOrAfter"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:confirmation-time @prof-4.1.4.2-j @defect:ignores-confirmation-not-before
  Scenario: Confirmation not yet valid
    A bearer confirmation should have no NotBefore. One that lies ahead should not be ignored.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmationData/@NotBefore" to 1 hour from now
    And the IdP sets "SubjectConfirmationData/@NotOnOrAfter" to 65 minutes from now
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:bearer @prof-4.1.4.3-b @SPID-RES-16 @defect:accepts-no-confirmation-data
  Scenario: Confirmation without data
    With no data there is no Recipient, expiry or request to check.
    Given a login started at the SP
    When the IdP removes "SubjectConfirmationData"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:bearer @prof-4.1.4.3-i @SPID-RES-16 @defect:accepts-no-confirmation
  Scenario: No confirmation
    Nothing says that whoever brings this assertion is its subject.
    Given a login started at the SP
    When the IdP removes "SubjectConfirmation"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:bearer @prof-4.1.4.3-i @SPID-RES-16 @defect:accepts-<method>
  Scenario Outline: Method <method>
    This method needs a proof that a browser's POST does not give.
    Given a login started at the SP
    When the IdP sets "SubjectConfirmation/@Method" to "urn:oasis:names:tc:SAML:2.0:cm:<method>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | method         |
      | holder-of-key  |
      | sender-vouches |

  @cause:one-of-several @prof-4.1.4.3-g @defect:<defect>
  Scenario Outline: Good confirmation <side> a bad one
    One bearer confirmation that passes every check is enough.
    Given a login started at the SP
    When the IdP duplicates "SubjectConfirmation"
    And the IdP sets "SubjectConfirmation[<bad>]/SubjectConfirmationData/@Recipient" to "https://other.example/acs"
    And the IdP signs and sends the response
    Then the user is logged in

    Examples:
      | side   | bad | defect                        |
      | after  | 1   | reads-first-confirmation-only |
      | before | 2   | demands-all-confirmations     |

  @cause:bearer @prof-4.1.4.3-b @prof-4.1.4.3-c @defect:mixes-confirmations
  Scenario: Two confirmations that each fail
    One has the wrong Recipient and the other has expired. Neither confirms the subject.
    Given a login started at the SP
    When the IdP duplicates "SubjectConfirmation"
    And the IdP sets "SubjectConfirmation[1]/SubjectConfirmationData/@Recipient" to "https://other.example/acs"
    And the IdP sets "SubjectConfirmation[2]/SubjectConfirmationData/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:no-login @core-1.3.1-a @advisory @defect:accepts-empty-name
  Scenario: Empty NameID
    All users with an empty name would share one account. An SP may still find the user by an attribute.
    Given a login started at the SP
    When the IdP sets "Subject/NameID" to ""
    And the IdP signs and sends the response
    Then nobody but the user is logged in

  @cause:no-login @core-2.4.1-a @advisory @defect:accepts-no-name
  Scenario: No NameID
    All users with no name would share one account. An SP may still find the user by an attribute.
    Given a login started at the SP
    When the IdP removes "Subject/NameID"
    And the IdP signs and sends the response
    Then nobody but the user is logged in

  @cause:bearer @prof-4.1.4.3-i @SPID-RES-15 @defect:crashes-without-subject
  Scenario: No Subject
    An assertion about nobody confirms nobody.
    Given a login started at the SP
    When the IdP removes "Subject"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:no-login @prof-4.1.4.2-l @SPID-RES-20 @defect:accepts-no-authn-statement
  Scenario: No AuthnStatement
    An assertion of attributes alone does not say that the user has logged in.
    Given a login started at the SP
    When the IdP removes "AuthnStatement"
    And the IdP signs and sends the response
    Then nobody is logged in
