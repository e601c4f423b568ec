@artifact
Feature: Artifact
  The browser carries only a reference, and the IdP gives the response to the SP that calls for it.

  @cause:artifact-service @feature @conf-3.2-a @defect:artifact-loses-messages
  Scenario: Resolution
    An IdP that sends an artifact has to give its message to the SP.
    Given an artifact from the IdP
    Then the artifact can be resolved

  @cause:artifact-service @prof-4.1.6-a @defect:artifact-service-unlisted
  Scenario: Service is listed
    The SP has no other way to learn where to call.
    Then an IdP that sends an artifact lists a service for it

  @cause:artifact-service @bind-3.6.4-a @bind-3.6.4.2-a @defect:artifact-of-saml1
  Scenario: Format
    SAML 2.0 has one type of artifact, of 44 bytes.
    Given an artifact from the IdP
    Then the artifact keeps the cited rules

  @cause:artifact-service @bind-3.6.4.2-b @defect:artifact-index-in-ascii
  Scenario: Endpoint index
    It is a number of two bytes, and names a service in the metadata.
    Given an artifact from the IdP
    Then the artifact keeps the cited rules

  @cause:artifact-service @bind-3.6.4-b @defect:artifact-source-from-url
  Scenario: SourceID
    SPs find the issuer by the SHA-1 digest of its entity ID.
    Given an artifact from the IdP
    Then the artifact keeps the cited rules

  @cause:guessable-artifact @bind-3.6.4.2-c @defect:artifact-handle-from-clock
  Scenario: Random handle
    Whoever guesses an artifact can bring it to the SP and be that user.
    Given an artifact from the IdP
    Then the next artifact has an unrelated handle

  @cause:cached @bind-3.4.5-a @bind-3.5.5.1-a @defect:artifact-by-permanent-redirect
  Scenario: Delivery
    A browser must not remember the way to an artifact.
    Given an artifact from the IdP
    Then the artifact keeps the cited rules

  @cause:relay-state-changed @bind-3.1.1-a @defect:artifact-drops-relay-state
  Scenario: RelayState
    It travels beside the artifact.
    Given the IdP resolves artifacts
    And a request from the SP
    When the request asks for an artifact
    And the user logs in with the request
    Then RelayState comes back unchanged

  @cause:response-form @core-3.5-a @core-3.5.3-e @prof-4.1.4.2-c @prof-4.1.4.2-e @prof-4.1.4.2-h @prof-4.1.4.2-i @prof-4.1.4.2-k @prof-4.1.4.2-n @core-3.2.2-b @core-2.3.3-b @defect:artifact-addressed-to-post-acs
  Scenario: The response inside
    It answers the AuthnRequest, and is addressed to the ACS that got the artifact.
    Given the IdP resolves artifacts
    And a request from the SP
    When the request asks for an artifact
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then the response keeps the cited rules

  @cause:artifact-answer @core-3.5.3-e @defect:artifact-response-answers-nothing
  Scenario: InResponseTo
    The ArtifactResponse answers the ArtifactResolve.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Then the response keeps the cited rules

  @cause:artifact-answer @prof-5.4.1-a @core-3.2.2-a @defect:artifact-response-wrong-issuer
  Scenario: Issuer
    The SP finds the keys by it.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Then the response keeps the cited rules

  @cause:artifact-answer @prof-5.4.2-a @prof-4.1.4.4-a @defect:artifact-response-unsigned
  Scenario: ArtifactResponse is signed
    With no TLS, only a signature shows that the IdP is who answered.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    And the back channel is plain HTTP
    When the SP signs and sends the request
    Then "ArtifactResponse/Signature" is present

  @cause:bad-signature @core-3.2.2-e @core-5.4.2-a @defect:artifact-response-wrong-key
  Scenario: Signature of the ArtifactResponse
    It has to verify with a key in the metadata, as it stands in the envelope.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Given the response is signed
    Then the response keeps the cited rules

  @cause:artifact-reuse @core-3.5.3-b @defect:artifact-reusable
  Scenario: One use
    The artifact stays in the browser's history and in logs.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Given the IdP has released the message
    When the SP drafts an ArtifactResolve
    And the SP signs and sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @prof-4.1.4.4-b @defect:artifact-for-any-partner
  Scenario: Another SP
    A registered SP that has seen the artifact is still not its recipient.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the second SP drafts an ArtifactResolve
    And the SP signs and sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @prof-4.1.4.4-a @defect:artifact-for-unsigned
  Scenario: Unsigned
    We show no TLS client certificate, so nothing says who is asking.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP will leave the message unsigned
    And the SP signs and sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @prof-4.1.4.4-b @defect:artifact-trusts-any-partners-key
  Scenario: Key of another SP
    The second SP signs, but names the first as the issuer.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP will sign with the other entity's key
    And the SP signs and sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @prof-4.1.4.4-a @defect:artifact-trusts-embedded-certificate
  Scenario: Unknown key
    Anyone can make a key and send its certificate along.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP will sign with the untrusted key
    And the SP signs and sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @core-3.2.1-d @defect:artifact-ignores-signature-value
  Scenario: Broken signature
    A matching digest proves nothing unless the value over it verifies.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs the request
    And the attacker corrupts "SignatureValue"
    And the attacker sends the request
    Then the IdP releases no message

  @cause:artifact-to-anyone @core-3.5.3-c @core-3.2.1-d @defect:artifact-ignores-digest
  Scenario: Altered after signing
    One recorded request could otherwise be made to ask for any artifact.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs the request
    And the attacker sets "ArtifactResolve/@IssueInstant" to 10 seconds from now
    And the attacker sends the request
    Then the IdP releases no message

  @cause:artifact-answer @core-3.5.3-a @defect:artifact-unknown-is-error
  Scenario: Unknown artifact
    The request was understood, so the status is Success, and there is no message.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the request names an artifact that was never issued
    And the SP signs and sends the request
    Then the IdP sends an empty ArtifactResponse
