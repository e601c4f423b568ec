@artifact
Feature: Artifact
  The browser brings only a reference, and the SP fetches the response from the IdP by SOAP.

  @cause:artifact-login @feature @conf-3.2-a @defect:artifact-not-unwrapped
  Scenario: Login
    An SP that lists an Artifact ACS has to be able to use it.
    Then an artifact logs the user in

  @cause:artifact-login @bind-3.6.3-a @defect:artifact-only-by-post
  Scenario: By GET
    Most IdPs send the artifact in a redirect.
    Given a login by artifact
    When the artifact goes in the query
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:artifact-login @bind-3.6.3-a @defect:artifact-only-by-get
  Scenario: By POST
    Keycloak sends it in a form.
    Given a login by artifact
    When the artifact goes in a form
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:artifact-call @prof-5.4.1-a @prof-5.3.1-a @core-3.2.1-a @defect:artifact-resolve-wrong-issuer
  Scenario: ArtifactResolve
    It goes straight to the IdP, which has to learn from it who is asking.
    Given the SP's ArtifactResolve
    Then the request keeps the cited rules

  @cause:artifact-call @prof-4.1.4.4-a @prof-5.4.1-b @defect:artifact-resolve-unsigned
  Scenario: ArtifactResolve is signed
    With no TLS, only a signature tells the SP from somebody who has seen the artifact.
    Given the back channel is plain HTTP
    And the SP's ArtifactResolve
    Then "ArtifactResolve/Signature" is present

  @cause:bad-signature @core-3.2.1-d @core-5.4.2-a @defect:artifact-resolve-altered
  Scenario: Signature of the ArtifactResolve
    It has to survive being put in an envelope.
    Given the SP's ArtifactResolve
    And the request is signed
    Then the request keeps the cited rules

  @cause:artifact-call @bind-3.2.2.1-a @defect:soap-body-with-extra
  Scenario: SOAP Body
    It holds the request and nothing else.
    Given the SP's ArtifactResolve
    Then the request keeps the cited rules

  @cause:cached @bind-3.2.3.2-a @defect:soap-call-cacheable
  Scenario: Call is not cached
    A proxy must not answer in the IdP's place.
    Given the SP's ArtifactResolve
    Then the request keeps the cited rules

  @cause:artifact-login @bind-3.6.4.2-b @defect:artifact-ignores-index
  Scenario: Endpoint index
    In a cluster, only the node that issued an artifact has its message.
    Given a login by artifact
    When the artifact is for our other service
    And the IdP signs and sends the response
    Then the SP has called the service that the artifact names

  @cause:loose-artifact @bind-3.6.4.2-b @advisory @defect:artifact-ignores-source
  Scenario: Unknown SourceID
    Another issuer's artifact is a secret that this IdP should not be told.
    Given a login by artifact
    When the artifact is from an unknown issuer
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:crash @bind-3.6.4.2-a @advisory @defect:artifact-crashes-on-bad-base64
  Scenario: Not base64
    Anyone can send anything to the ACS.
    Given a login by artifact
    When the artifact is not base64
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:crash @bind-3.6.4.2-a @advisory @defect:artifact-crashes-on-short
  Scenario: Cut short
    Its parts are read at fixed offsets.
    Given a login by artifact
    When the artifact is cut short
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-artifact @bind-3.6.4-a @advisory @defect:artifact-accepts-saml1
  Scenario: Of SAML 1
    An IdP must not use the old formats with this binding, and an SP does well to resolve none.
    Given a login by artifact
    When the artifact is of SAML 1
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:crash @core-3.5.3-a @advisory @defect:artifact-crashes-on-empty
  Scenario: Empty ArtifactResponse
    It is what every user gets who reloads the page.
    Given a login by artifact
    When the ArtifactResponse will be empty
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:artifact-forgery @prof-4.1.4.4-a @defect:artifact-trusts-channel
  Scenario: Nothing signed
    With no TLS and no signature, anyone on the path can answer in the IdP's place.
    Given the back channel is plain HTTP
    And a login by artifact
    When the IdP will sign neither the assertion nor the Response
    And the ArtifactResponse will be unsigned
    And the IdP writes the user's name as "{victim}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:artifact-forgery @prof-4.1.4.4-a @defect:artifact-trusts-embedded-certificate
  Scenario: ArtifactResponse from an unknown key
    Its signature is all that vouches for an unsigned assertion.
    Given the back channel is plain HTTP
    And a login by artifact
    When the IdP will sign neither the assertion nor the Response
    Given the SP accepts such a response
    When the ArtifactResponse will be signed with the untrusted key
    And the IdP writes the user's name as "{victim}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:ignored-signature @core-3.2.2-e @defect:artifact-ignores-signature-value
  Scenario: ArtifactResponse with a broken signature
    A good signature inside does not excuse it.
    Given a login by artifact
    When the ArtifactResponse will have a broken signature
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-artifact @core-3.5.3-e @advisory @defect:artifact-ignores-in-response-to
  Scenario: ArtifactResponse to another request
    It may be a recording of an earlier answer.
    Given a login by artifact
    When the ArtifactResponse will have "ArtifactResponse/@InResponseTo" set to "{new id}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-artifact @prof-5.4.1-a @advisory @defect:artifact-ignores-issuer
  Scenario: ArtifactResponse from another issuer
    Only the artifact's issuer can say what it stands for.
    Given a login by artifact
    When the ArtifactResponse will have "Issuer" set to "https://attacker.example/idp"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-artifact @core-3.5.3-a @advisory @defect:artifact-ignores-status
  Scenario: ArtifactResponse with an error status
    A message that comes with a failure is not to be relied on.
    Given a login by artifact
    When the ArtifactResponse will have "StatusCode/@Value" set to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:validity @core-3.5-a @core-2.5.1.2-b @defect:artifact-ignores-expiry
  Scenario: Expired assertion
    The back channel makes an assertion authentic, not valid.
    Given a login by artifact
    When the IdP sets "Conditions/@NotBefore" to 65 minutes ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:audience @core-3.5-a @core-2.5.1.4-a @defect:artifact-ignores-audience
  Scenario: Another audience
    The assertion is for another SP, however it came here.
    Given a login by artifact
    When the IdP sets "Audience" to "https://attacker.example/sp"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:recipient @core-3.5-a @prof-4.1.4.3-b @defect:artifact-ignores-recipient
  Scenario: Wrong Recipient
    It has to be the ACS at which the artifact arrived.
    Given a login by artifact
    When the IdP sets "SubjectConfirmationData/@Recipient" to "{acs|elsewhere}"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:status @core-3.5-a @prof-4.1.3.6-a @defect:artifact-ignores-inner-status
  Scenario: Error status inside
    The Success of the ArtifactResponse says only that the call was understood.
    Given a login by artifact
    When the IdP sets "StatusCode/@Value" to "urn:oasis:names:tc:SAML:2.0:status:Responder"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:ignored-signature @core-3.5-a @core-2.3.3-b @defect:artifact-ignores-inner-signature
  Scenario: Broken signature inside
    The assertion need not be signed, but a signature that is there has to hold.
    Given a login by artifact
    And the SP takes a signature on the assertion
    When the IdP signs the response
    And the attacker corrupts "Assertion/Signature/SignatureValue"
    And the attacker sends the response
    Then nobody is logged in

  @cause:loose-artifact @bind-3.6.5.2-a @defect:artifact-resolved-again
  Scenario: Used artifact
    It stays in the browser's history. The SP should not count on the IdP alone to refuse it.
    Given a login by artifact
    And the user has logged in with it
    When the browser's cookies are put back as they were before the login
    And the attacker sends the response
    Then the SP has resolved the artifact only once

  @cause:loose-artifact @bind-3.6.5.2-a @defect:artifact-retried
  Scenario: Artifact that failed before
    An attacker who spoils the first call could otherwise use the artifact later.
    Given a login by artifact
    When the ArtifactResponse will be empty
    And the IdP signs and sends the response
    And the attacker sends the response
    Then the SP has resolved the artifact only once

  @cause:replay @core-3.5-a @advisory @defect:artifact-remembers-nothing
  Scenario: Used response behind a new artifact
    The rule on replay is for POST, but an assertion should work once by any binding.
    Given a login by artifact
    And the user has logged in with it
    When the browser's cookies are put back as they were before the login
    And the artifact is new
    And the attacker sends the response
    Then nobody is logged in
