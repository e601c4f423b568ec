@spid @profile
Feature: The assertion under SPID
  The base cases cover the parts that every SAML SP has to check.

  Background:
    Given a request from the SP

  @cause:profile-form @SPID-RES-02
  Scenario: Unsigned in a signed Response
    The base standard lets the Response's signature stand for the assertion's. SPID does not.
    When the IdP will sign the Response
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:<cause> @SPID-RES-<rule>
  Scenario Outline: <what> absent
    Code that checks a value only where there is one lets this through.
    When the IdP removes "<path>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what          | path                          | rule | cause        |
      | IssueInstant  | Assertion/@IssueInstant       | 14   | profile-form |
      | Issuer format | Assertion/Issuer/@Format      | 17   | profile-form |
      | NameID        | Subject/NameID                | 15   | profile-form |
      | NameID format | Subject/NameID/@Format        | 15   | profile-form |
      | NameQualifier | Subject/NameID/@NameQualifier | 15   | profile-form |
      | NotBefore     | Conditions/@NotBefore         | 18   | profile-form |
      | NotOnOrAfter  | Conditions/@NotOnOrAfter      | 18   | profile-form |
      | Version       | Assertion/@Version            | 14   | profile-form |
      | Method        | SubjectConfirmation/@Method   | 16   | bearer       |
      | AuthnContext  | AuthnContext                  | 20   | low-level    |
      | Class         | AuthnContextClassRef          | 20   | low-level    |

  @cause:<cause> @SPID-RES-<rule>
  Scenario Outline: <what> empty
    It is there, so a check for its presence passes.
    When the IdP sets "<path>" to ""
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what               | path                          | rule | cause        |
      | ID                 | Assertion/@ID                 | 14   | profile-form |
      | IssueInstant       | Assertion/@IssueInstant       | 14   | profile-form |
      | Issuer format      | Assertion/Issuer/@Format      | 17   | profile-form |
      | NameID             | Subject/NameID                | 15   | profile-form |
      | NameID format      | Subject/NameID/@Format        | 15   | profile-form |
      | NameQualifier      | Subject/NameID/@NameQualifier | 15   | profile-form |
      | NotBefore          | Conditions/@NotBefore         | 18   | profile-form |
      | NotOnOrAfter       | Conditions/@NotOnOrAfter      | 18   | profile-form |
      | Subject            | Subject                       | 15   | bearer       |
      | Class              | AuthnContextClassRef          | 20   | low-level    |
      | AttributeStatement | AttributeStatement            | 21   | profile-form |
      | Attributes         | Attribute                     | 21   | profile-form |

  @cause:<cause> @SPID-RES-<rule>
  Scenario Outline: <what>
    The rules leave no room for this value.
    When the IdP sets "<path>" to "<value>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what                            | path                                  | value                                                | rule | cause             |
      | IssueInstant malformed          | Assertion/@IssueInstant               | 2020-01-01                                           | 14   | profile-form      |
      | IssueInstant before the request | Assertion/@IssueInstant               | {1 hour ago}                                         | 09   | issue-instant     |
      | IssueInstant in the future      | Assertion/@IssueInstant               | {1 hour from now}                                    | 09   | issue-instant     |
      | Version 1                       | Assertion/@Version                    | 1.0                                                  | 14   | version           |
      | NameID persistent               | Subject/NameID/@Format                | urn:oasis:names:tc:SAML:2.0:nameid-format:persistent | 15   | profile-form      |
      | Unknown method                  | SubjectConfirmation/@Method           | urn:oasis:names:tc:SAML:2.0:cm:unheard               | 16   | bearer            |
      | Confirmation end malformed      | SubjectConfirmationData/@NotOnOrAfter | 2020/01/01                                           | 04   | confirmation-time |
      | NotBefore malformed             | Conditions/@NotBefore                 | 2020/01/01                                           | 18   | profile-form      |

  @cause:profile-form @SPID-RES-14
  Scenario: ID absent
    The signature then has to refer to the whole document, which holds only if the Response has none of its own.
    Given the SP takes a signature on the assertion
    When the IdP removes "Assertion/@ID"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:optional-content @SPID-RES-22
  Scenario: Attributes without NameFormat
    The official test expects an SP to find them by name alone.
    When the IdP removes "Attribute/@NameFormat"
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:required-attributes @SPID-RES-24
  Scenario: Other attributes than those asked for
    A session without the attributes that name the user is of no use, or is shared with others.
    When the IdP sets the content of "AttributeStatement" to:
      """
      <saml:Attribute Name="domicileNation"><saml:AttributeValue>IT</saml:AttributeValue></saml:Attribute>
      """
    And the IdP signs and sends the response
    Then nobody is logged in
