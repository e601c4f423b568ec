@response
Feature: The Response around the assertion

  @cause:destination @core-3.2.2-d @bind-3.5.5.2-b @not-on:artifact @SPID-RES-11 @CIE-RES-06 @defect:<defect>
  Scenario Outline: Destination <how>
    A signed Response for another endpoint must be discarded.
    Given a login started at the SP
    And the SP takes a signature on the Response
    When the IdP sets "Response/@Destination" to "<destination>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | how             | destination                    | defect                        |
      | wrong           | https://attacker.example/other | ignores-destination           |
      | longer          | {acs}-other                    | matches-destination-prefix    |
      | on another host | {acs\|elsewhere}               | matches-destination-path-only |

  @cause:loose-destination @bind-3.5.5.2-b @SPID-RES-11 @defect:accepts-no-destination
  Scenario: Destination absent when signed
    The binding has the SP confirm the Destination of a signed message, which it cannot if there is none.
    Given a login started at the SP
    And the SP takes a signature on the Response
    When the IdP removes "Response/@Destination"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-destination @core-3.2.2-d @SPID-RES-11 @CIE-RES-06 @defect:ignores-unsigned-destination
  Scenario: Destination wrong when unsigned
    A Destination that is there is checked, signed or not.
    Given a login started at the SP
    And the SP takes a signature on the assertion alone
    When the IdP sets "Response/@Destination" to "https://attacker.example/other"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:issuer @core-2.3.3-c @SPID-RES-<spid> @defect:<defect>
  Scenario Outline: <what>
    A key vouches only for its own entity. Hosted IdPs often share one key among many customers.
    Given a login started at the SP
    When the IdP sets "<path>" to "<issuer>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | what                    | path             | issuer                       | defect                           | spid |
      | Response Issuer wrong   | Response/Issuer  | https://attacker.example/idp | ignores-response-issuer          | 13   |
      | Assertion Issuer wrong  | Assertion/Issuer | https://attacker.example/idp | ignores-assertion-issuer         | 17   |
      | Both Issuers wrong      | Issuer           | https://attacker.example/idp | compares-issuers-with-each-other | 17   |
      | Assertion Issuer longer | Assertion/Issuer | {idp}-other                  | matches-issuer-prefix            | 17   |

  @cause:issuer @core-2.3.3-c @core-2.3.3-a @SPID-RES-17 @defect:accepts-no-assertion-issuer
  Scenario: Assertion Issuer absent
    An assertion that names no issuer cannot be from the trusted one.
    Given a login started at the SP
    When the IdP removes "Assertion/Issuer"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-issuer @prof-4.1.4.2-e @SPID-RES-17 @defect:ignores-issuer-format
  Scenario: Issuer in another format
    The same text in another format is not the IdP's entity ID.
    Given a login started at the SP
    When the IdP sets "Assertion/Issuer/@Format" to "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:version @core-4.1.3.2-b @advisory @SPID-RES-08 @defect:ignores-response-version
  Scenario: Response of version 3
    Another major version may mean something else by the same elements.
    Given a login started at the SP
    When the IdP sets "Response/@Version" to "3.0"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:version @core-4.1.2-a @SPID-RES-14 @defect:ignores-assertion-version
  Scenario: Assertion of version 3
    Another major version may mean something else by the same elements.
    Given a login started at the SP
    When the IdP sets "Assertion/@Version" to "3.0"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @prof-4.1.3.6-a @SPID-RES-12 @defect:<defect>
  Scenario Outline: Status <status> with an assertion
    Only Success grants access, whatever else the Response holds.
    Given a login started at the SP
    When the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:<status>"
    And the IdP signs and sends the response
    Then nobody is logged in

    Examples:
      | status          | defect                    |
      | Responder       | ignores-status            |
      | VersionMismatch | refuses-known-errors-only |

  @cause:status @prof-4.1.3.6-a @defect:accepts-nested-success
  Scenario: Success inside an error
    The outermost code decides.
    Given a login started at the SP
    When the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Requester"
    And the IdP adds '<samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/>' to "StatusCode"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @prof-4.1.3.6-a @SPID-RES-12 @defect:accepts-no-status
  Scenario: No Status
    A Response that does not report success is not a successful one.
    Given a login started at the SP
    When the IdP removes "Status"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @prof-4.1.3.6-a @defect:crashes-on-error-response
  Scenario: Login failed at the IdP
    This is what an SP gets when a user cancels, so it should not crash.
    Given a login started at the SP
    When the IdP removes "Assertion"
    And the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP adds '<samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:AuthnFailed"/>' to "StatusCode"
    And the IdP will sign the Response
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @prof-4.1.4.5-b @SPID-RES-12 @defect:crashes-without-assertion
  Scenario: Success without an assertion
    A status alone says nothing about who the user is.
    Given a login started at the SP
    When the IdP removes "Assertion"
    And the IdP will sign the Response
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:markup @defect:echoes-status-message
  Scenario: Markup in StatusMessage
    Anyone can post an error response, so its text must stay text on the SP's error page.
    Given a login started at the SP
    When the IdP removes "Assertion"
    And the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP adds "<samlp:StatusMessage>&lt;samlspec-probe&gt;</samlp:StatusMessage>" to "Status"
    And the IdP will sign the Response
    And the IdP signs and sends the response
    Then no page has taken markup from the message

  @cause:response-by-redirect @prof-4.1.2-a @defect:accepts-redirect-response
  Scenario: By Redirect
    The profile forbids it: an assertion in a URL ends up in logs and in the browser's history.
    Given a login started at the SP
    When the message goes by Redirect
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:login-csrf @core-3.2.2-b @advisory @SPID-RES-10 @defect:ignores-response-request
  Scenario: InResponseTo differs from the confirmation's
    The two name the same request in any honest response.
    Given a request from the SP
    When the IdP sets "Response/@InResponseTo" to "{new id}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:in-response-to @prof-4.1.4.3-d @SPID-RES-05 @SPID-RES-10 @CIE-RES-04 @defect:accepts-unknown-request
  Scenario: Answer to a request that was never sent
    A solicited response has to answer a request of this SP.
    Given a request from the SP
    When the IdP sets "Response/@InResponseTo" to "_a-request-that-this-sp-has-never-sent"
    And the IdP sets "SubjectConfirmationData/@InResponseTo" to "_a-request-that-this-sp-has-never-sent"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:login-csrf @prof-4.1.4.3-d @advisory @defect:accepts-request-of-any-browser
  Scenario: Answer to another browser's request
    An attacker can make a victim's browser post the attacker's own response, and so log the victim in to the attacker's account.
    Given a request from the SP
    When another browser starts a login of its own
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:crash @prof-4.1.5-d @prof-4.1.5-e @defect:crashes-on-unsolicited
  Scenario: Unsolicited
    An SP may take a response that it did not ask for, or refuse it, but should do either in an orderly way.
    Given an unsolicited response
    When the IdP signs and sends the response
    Then nobody but the user is logged in

  @cause:audience @core-2.5.1.4-a @defect:trusts-unsolicited-conditions
  Scenario: Unsolicited for another audience
    Unsolicited responses often take a path of their own through the code.
    Given a login started at the IdP
    When the IdP sets "Audience" to "https://attacker.example/sp"
    And the IdP signs and sends the response
    Then nobody is logged in
