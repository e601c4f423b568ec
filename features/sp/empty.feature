@empty
Feature: Empty values
  Code that asks whether there is a value before it compares it takes an empty one for none, and skips the check.

  @cause:<cause> @<rule> @SPID-RES-<spid>
  Scenario Outline: <what>
    An empty value is not the expected one.
    Given a <start> the SP
    When the IdP sets "<path>" to ""
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what                      | start            | path                                  | cause             | rule           | spid |
      | Recipient                 | login started at | SubjectConfirmationData/@Recipient    | recipient         | prof-4.1.4.3-b | 03   |
      | InResponseTo              | request from     | SubjectConfirmationData/@InResponseTo | in-response-to    | prof-4.1.4.3-d | 05   |
      | End of the confirmation   | login started at | SubjectConfirmationData/@NotOnOrAfter | confirmation-time | prof-4.1.4.3-c | 04   |
      | Method                    | login started at | SubjectConfirmation/@Method           | bearer            | prof-4.1.4.3-i | 16   |
      | Issuer                    | login started at | Assertion/Issuer                      | issuer            | core-2.3.3-c   | 17   |
      | Status                    | login started at | StatusCode/@Value                     | status            | prof-4.1.3.6-a | 12   |
      | AudienceRestriction       | login started at | AudienceRestriction                   | audience          | core-2.5.1.4-a | 19   |

  @cause:altered-content @prof-4.1.4.5-b
  Scenario: SignedInfo
    A signature with nothing in it signs nothing.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sets "SignedInfo" to ""
    And the attacker sends the response
    Then nobody is logged in

  @cause:unsigned @prof-4.1.4.5-b
  Scenario: Signature
    The element is there, so a check for its presence passes.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sets "Signature" to ""
    And the attacker sends the response
    Then nobody is logged in
