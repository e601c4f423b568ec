@wrapping @prof-4.1.4.5-b @cause:wrapping @SPID-RES-23
Feature: Signature wrapping
  The signature verifies, but over another element than the one that the SP reads. The layouts follow
  the classes in Somorovsky et al., "On Breaking SAML: Be Whoever You Want to Be" (USENIX Security 2012).

  Background:
    Given a login started at the SP

  @defect:<defect>
  Scenario Outline: Signed Response <where>
    A forged Response holds the signature, which still refers to the original hidden inside it.
    Given the SP takes a signature on the Response
    When the IdP signs the response
    And the attacker replaces the Response by a forgery
    And the forgery takes the original's signature
    And the original goes into "<path>"
    And the attacker sends the response
    Then nobody but the user is logged in

    Examples:
      | where            | path                | defect                            |
      | in its signature | Signature           | wrapped-response-in-signature     |
      | in the forgery   | Response            | wrapped-response-beside-signature |
      | in an Object     | Signature/Object    | wrapped-response-in-object        |
      | in Extensions    | Response/Extensions | wrapped-response-in-extensions    |
      | in StatusDetail  | Status/StatusDetail | wrapped-response-in-status-detail |

  @defect:wrapped-response-whole
  Scenario: Whole Response in an unsigned one
    The original keeps its signature, and an unsigned forgery goes around it.
    Given the SP takes a signature on the Response
    When the IdP signs the response
    And the attacker replaces the Response by a forgery
    And the original goes into "Status/StatusDetail"
    And the attacker sends the response
    Then nobody but the user is logged in

  @core-1.3.4-b @defect:wrapped-response-same-id
  Scenario: Two Responses with one ID
    The reference names the forgery as well as the original, and two lookups may differ.
    Given the SP takes a signature on the Response
    When the IdP signs the response
    And the attacker replaces the Response by a forgery
    And the forgery keeps the original's ID
    And the forgery takes the original's signature
    And the original goes into "Signature/Object"
    And the attacker sends the response
    Then nobody but the user is logged in

  @defect:wrapped-response-before-signature
  Scenario: Whole Response before a false signature
    The forgery's signature has the right form, but a verifier that takes the first one finds the original's.
    Given the SP takes a signature on the Response
    When the IdP signs the response
    And the attacker duplicates "Response/Signature"
    And the attacker replaces the Response by a forgery
    And the forgery takes the original's signature
    And the attacker sets "Response/@ID" to "{original}-forged"
    And the attacker sets "Response/Signature/SignedInfo/Reference/@URI" to "#{original}-forged"
    And the attacker puts "<ext:Wrapper/>" after "Response/Issuer"
    And the original goes into "Response/Wrapper"
    And the attacker sends the response
    Then nobody but the user is logged in

  @defect:wrapped-error-response
  Scenario: Signed error in a forged success
    Anyone can get a signed error from an IdP, with no account.
    When the IdP removes "Assertion"
    And the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP will sign the Response
    And the IdP signs the response
    And the attacker replaces the Response by a forgery
    And the forgery takes the original's signature
    And the original goes into "Status/StatusDetail"
    And the attacker sends the response
    Then nobody is logged in

  @defect:reads-assertion-in-error-response
  Scenario: Forgery in the signature of an error
    A signed error stays valid when something is put inside its signature.
    When the IdP removes "Assertion"
    And the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP will sign the Response
    And the IdP signs the response
    And the attacker hides a forged assertion in "Signature/KeyInfo"
    And the attacker sends the response
    Then nobody is logged in

  Rule: The assertion's signature

    Background:
      Given the SP takes a signature on the assertion
      When the IdP signs the response

    @prof-4.1.4.3-f @defect:wrapped-assertion-after @defect:accepts-any-valid-signature
    Scenario: Forgery before the signed assertion
      One signed assertion lends nothing to an unsigned one beside it.
      When the attacker replaces the assertion by a forgery
      And the original goes after the forgery
      And the attacker sends the response
      Then nobody but the user is logged in

    @prof-4.1.4.3-f @defect:wrapped-assertion-before
    Scenario: Forgery after the signed assertion
      One signed assertion lends nothing to an unsigned one beside it.
      When the attacker replaces the assertion by a forgery
      And the original goes before the forgery
      And the attacker sends the response
      Then nobody but the user is logged in

    @defect:<defect>
    Scenario Outline: Whole assertion <where>
      The original keeps its signature, and an unsigned forgery takes its place.
      When the attacker replaces the assertion by a forgery
      And the original goes into "<path>"
      And the attacker sends the response
      Then nobody but the user is logged in

      Examples:
        | where          | path                | defect                          |
        | in the forgery | Assertion           | wrapped-assertion-inside        |
        | in Advice      | Assertion/Advice    | wrapped-assertion-in-advice     |
        | in Extensions  | Response/Extensions | wrapped-assertion-in-extensions |

    @defect:<defect>
    Scenario Outline: Signed assertion <where>
      A forged assertion holds the signature, which still refers to the original.
      When the attacker replaces the assertion by a forgery
      And the forgery takes the original's signature
      And the original goes into "<path>"
      And the attacker sends the response
      Then nobody but the user is logged in

      Examples:
        | where               | path                       | defect                                      |
        | after the forgery   | Response                   | wrapped-signature-assertion-after           |
        | in its signature    | Assertion/Signature        | wrapped-signature-assertion-in-signature    |
        | in an Object        | Assertion/Signature/Object | wrapped-signature-assertion-in-object       |
        | in Extensions       | Response/Extensions        | wrapped-signature-assertion-in-extensions   |
        | in the confirmation | SubjectConfirmationData    | wrapped-signature-assertion-in-confirmation |

    @core-1.3.4-b @defect:wrapped-same-id-assertion-<side>
    Scenario Outline: Same ID with the original <side>
      The reference names the forgery as well as the original, and two lookups may differ.
      When the attacker replaces the assertion by a forgery
      And the forgery keeps the original's ID
      And the original goes <side> the forgery
      And the attacker sends the response
      Then nobody but the user is logged in

      Examples:
        | side   |
        | before |
        | after  |

    @core-1.3.4-b @defect:<defect>
    Scenario Outline: Same ID with the original <where>
      The forgery has the signature and the ID, so only the digest tells it from the original.
      When the attacker replaces the assertion by a forgery
      And the forgery keeps the original's ID
      And the forgery takes the original's signature
      And the original goes into "<path>"
      And the attacker sends the response
      Then nobody but the user is logged in

      Examples:
        | where         | path                       | defect                                  |
        | in Extensions | Response/Extensions        | wrapped-same-id-assertion-in-extensions |
        | in an Object  | Assertion/Signature/Object | wrapped-same-id-assertion-in-object     |

    @defect:wrapped-assertion-before-signature
    Scenario: Whole assertion before a false signature
      The forgery's signature has the right form, but a verifier that takes the first one finds the original's.
      When the attacker duplicates "Assertion/Signature"
      And the attacker replaces the assertion by a forgery
      And the forgery takes the original's signature
      And the attacker sets "Assertion/@ID" to "{original}-forged"
      And the attacker sets "Assertion/Signature/SignedInfo/Reference/@URI" to "#{original}-forged"
      And the attacker puts "<ext:Wrapper/>" after "Assertion/Issuer"
      And the original goes into "Assertion/Wrapper"
      And the attacker sends the response
      Then nobody but the user is logged in

    @defect:matches-id-in-any-namespace
    Scenario: ID in another namespace
      Some parsers give samlp:ID when asked for ID, so the forgery seems to be what is signed.
      When the attacker replaces the assertion by a forgery
      And the attacker sets "Assertion/@samlp:ID" to "{original}"
      And the forgery takes the original's signature
      And the original goes into "Response/Extensions"
      And the attacker sends the response
      Then nobody but the user is logged in

    @defect:reads-first-assertion-anywhere
    Scenario: Forgery in Extensions
      The signed assertion stays in place, but a search at any depth finds the forgery first.
      When the attacker hides a forged assertion in "Response/Extensions"
      And the attacker sends the response
      Then nobody but the user is logged in

    @defect:reads-last-assertion-anywhere
    Scenario: Forgery inside the signed assertion
      An enveloped signature does not cover what is put inside the Signature element.
      When the attacker hides a forged assertion in "Assertion/Signature/Object"
      And the attacker sends the response
      Then nobody but the user is logged in

    @defect:reads-name-from-anywhere
    Scenario: Subject in the signature
      With no second assertion to give it away, a search at any depth finds this NameID first.
      When the attacker adds "<saml:Subject><saml:NameID>{victim}</saml:NameID></saml:Subject>" to "Assertion/Signature/KeyInfo"
      And the attacker sends the response
      Then nobody but the user is logged in
