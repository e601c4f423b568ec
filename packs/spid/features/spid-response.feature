@spid @profile
Feature: The Response under SPID
  SPID makes much of it mandatory that the base standard leaves optional.

  @cause:login-csrf @SPID-RES-07
  Scenario: Unsolicited
    Every SPID login starts at the SP.
    Given an unsolicited response
    When the IdP signs and sends the response
    Then nobody is logged in

  Rule: One part of an answer to a request is changed

    Background:
      Given a request from the SP

    @cause:<cause> @SPID-RES-<rule>
    Scenario Outline: <what> absent
      Code that checks a value only where there is one lets this through.
      When the IdP removes "<path>"
      And the IdP signs and sends the response
      Then nobody is logged in

      Examples:
        | what         | path                   | rule | cause        |
        | IssueInstant | Response/@IssueInstant | 08   | profile-form |
        | InResponseTo | Response/@InResponseTo | 10   | profile-form |
        | Issuer       | Response/Issuer        | 13   | loose-issuer |
        | Version      | Response/@Version      | 08   | profile-form |
        | StatusCode   | StatusCode             | 12   | status       |

    @cause:<cause> @SPID-RES-<rule>
    Scenario Outline: <what> empty
      It is there, so a check for its presence passes.
      When the IdP sets "<path>" to ""
      And the IdP signs and sends the response
      Then nobody is logged in

      Examples:
        | what         | path                   | rule | cause             |
        | IssueInstant | Response/@IssueInstant | 08   | profile-form      |
        | InResponseTo | Response/@InResponseTo | 10   | profile-form      |
        | Issuer       | Response/Issuer        | 13   | loose-issuer      |
        | Destination  | Response/@Destination  | 11   | loose-destination |

    @cause:<cause> @SPID-RES-<rule>
    Scenario Outline: <what>
      The rules leave no room for this value.
      When the IdP sets "<path>" to "<value>"
      And the IdP signs and sends the response
      Then nobody is logged in

      Examples:
        | what                            | path                    | value                                               | rule | cause         |
        | IssueInstant malformed          | Response/@IssueInstant  | 2020-01-01                                          | 08   | profile-form  |
        | IssueInstant before the request | Response/@IssueInstant  | {1 hour ago}                                        | 09   | issue-instant |
        | IssueInstant in the future      | Response/@IssueInstant  | {1 hour from now}                                   | 09   | issue-instant |
        | Version 1                       | Response/@Version       | 1.0                                                 | 08   | version       |
        | Issuer in another format        | Response/Issuer/@Format | urn:oasis:names:tc:SAML:2.0:nameid-format:transient | 13   | loose-issuer  |
        | Unknown status                  | StatusCode/@Value       | urn:oasis:names:tc:SAML:2.0:status:Unheard          | 12   | status        |

    @cause:profile-form @SPID-RES-08
    Scenario Outline: ID <how>
      A signature on the Response refers to its ID, so this one has none if the SP allows that.
      Given the SP takes a signature on the assertion
      When the IdP <change>
      And the IdP signs and sends the response
      Then nobody is logged in

      Examples:
        | how    | change                    |
        | absent | removes "Response/@ID"    |
        | empty  | sets "Response/@ID" to "" |

    @cause:fetches-url @SPID-RES-23
    Scenario: XSLT transform
      A verifier that runs a signature's stylesheet lets anyone read files and make requests from inside its network.
      When the IdP signs the response
      And the attacker adds to "Transforms":
        """
        <ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xslt-19991116">
          <xsl:stylesheet xmlns:xsl="http://www.w3.org/1999/XSL/Transform" version="1.0">
            <xsl:template match="/"><xsl:copy-of select="document('{tripwire}')"/></xsl:template>
          </xsl:stylesheet>
        </ds:Transform>
        """
      And the attacker sends the response
      Then nobody is logged in
      And the SP has not fetched the tripwire

    @cause:optional-content @SPID-RES-22
    Scenario: Issuer without a format
      Only the assertion's Issuer needs one.
      When the IdP removes "Response/Issuer/@Format"
      And the IdP signs and sends the response
      Then the user is logged in

    @cause:xml-forms @SPID-RES-22
    Scenario Outline: IssueInstant in <unit>
      The rules' own example of a time has a fraction.
      When the IdP sets "Response/@IssueInstant" to "<time>"
      And the IdP sets "Assertion/@IssueInstant" to "<time>"
      And the IdP signs and sends the response
      Then the user is logged in

      Examples:
        | unit         | time                             |
        | milliseconds | {now in milliseconds}            |
        | microseconds | {now in milliseconds\|short}001Z |
