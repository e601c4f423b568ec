@federation @profile @cause:federation-profile
Feature: Metadata for a federation
  What saml2int wants in metadata, so that peers need nothing else.

  @SDP-G04 @defect:entity-id-is-a-word
  Scenario: Entity ID
    A plain word is unique only among the peers of today.
    Then the metadata keeps the cited rules

  @SDP-MD05 @defect:metadata-key-by-name
  Scenario: Keys are certificates
    Many consumers read no other form of key.
    Then the metadata keeps the cited rules

  @mdiop-2.5.1-a @defect:metadata-certificate-chain
  Scenario: One key each
    A consumer cannot tell which certificate of a chain is the entity's own.
    Then the metadata keeps the cited rules

  @sp @SDP-MD08 @SDP-SP39 @defect:metadata-without-encryption-key
  Scenario: Encryption key
    IdPs have to encrypt what they send by POST.
    Then the metadata keeps the cited rules

  @SDP-MD09 @defect:metadata-without-display-name
  Scenario: Display
    Discovery and consent pages show the name and the logo.
    Then the metadata keeps the cited rules

  @SDP-MD10 @defect:metadata-plain-logo
  Scenario: Logo
    Browsers block it on a page that came over TLS.
    Then the metadata keeps the cited rules

  @SDP-MD11 @defect:metadata-without-contact
  Scenario: Technical contact
    A peer whose logins fail has nobody else to write to.
    Then the metadata keeps the cited rules

  @idp @SDP-MD12 @SDP-IDP33 @defect:metadata-without-error-url
  Scenario: Error page
    SPs send users there when attributes are missing.
    Then the metadata keeps the cited rules

  @idp @SDP-IDP14 @defect:metadata-scope-as-pattern
  Scenario: Scope
    SPs drop a scoped identifier unless they find its scope here.
    Then the metadata keeps the cited rules

  @sp @SDP-SP15 @SDP-SP39 @defect:metadata-without-signal
  Scenario: Identifier is signalled
    An IdP releases a subject identifier only to an SP that asks.
    Then the metadata keeps the cited rules

  @sp @subjid-3.5.1-a @defect:metadata-unknown-signal
  Scenario: Signal is known
    IdPs compare it with four fixed words.
    Then the metadata keeps the cited rules

  @sp @SDP-SP09 @defect:metadata-plain-acs
  Scenario: ACS uses TLS
    Whoever reads a bearer assertion can use it.
    Then the metadata keeps the cited rules

  @idp @SDP-IDP03 @defect:metadata-plain-sso
  Scenario: SSO uses TLS
    The password is typed there.
    Then the metadata keeps the cited rules

  @sp @SDP-SP39-b @defect:metadata-logout-without-key
  Scenario: Key for logout
    Logout messages have to be signed.
    Then the metadata keeps the cited rules

  @sp @SDP-SP26 @defect:metadata-logout-without-redirect
  Scenario: Logout by Redirect
    It is the only binding by which every IdP can send a LogoutRequest.
    Then the metadata keeps the cited rules
