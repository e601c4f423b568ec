@context
Feature: RequestedAuthnContext
  An SP that asks for a smart card must not get a password login.

  @cause:context-refused @IIP-IDP08 @defect:refuses-own-context
  Scenario: Its own class
    The IdP reports this class when nothing is asked for.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextClassRef>{context}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:requested-context @core-3.3.2.2.1-a @IIP-IDP08 @defect:ignores-requested-context
  Scenario: A class that it cannot meet
    With no Comparison, the match is exact.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext><saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:SmartcardPKI</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion or keeps the cited rules

  @cause:requested-context @core-3.3.2.2.1-a @defect:ignores-context-in-session
  Scenario: A class that its session does not meet
    A session from a password is not stepped up by asking.
    Given the user has a session at the IdP
    And a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:SmartcardPKI</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion or keeps the cited rules

  @cause:false-context @core-3.3.2.2.1-f @advisory @defect:echoes-requested-context
  Scenario: Is not echoed
    The user gave a password, so the IdP cannot truthfully report a smart card.
    Given the IdP asks for a password
    And a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:SmartcardPKI</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then no assertion reports the context "urn:oasis:names:tc:SAML:2.0:ac:classes:SmartcardPKI"

  @cause:requested-context @core-3.3.2.2.1-a @defect:ignores-declaration-reference
  Scenario: A declaration that it does not know
    A reference to a declaration binds as a class does.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextDeclRef>urn:example:samlspec:declaration</saml:AuthnContextDeclRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion or keeps the cited rules

  @cause:error-response @core-3.3.2.2.1-f @defect:blames-requester-for-context
  Scenario: Status when it cannot be met
    The request is valid, so the fault is the responder's.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextClassRef>urn:example:samlspec:unknown</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an error response
    Then the status is "Responder"

  @cause:context-refused @core-3.3.2.2.1-e @advisory @defect:reads-first-context-only
  Scenario: One of several
    The list is in order of preference, and any one will do.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="exact"><saml:AuthnContextClassRef>urn:example:samlspec:unknown</saml:AuthnContextClassRef><saml:AuthnContextClassRef>{context}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:context-refused @core-3.3.2.2.1-b @advisory @defect:refuses-minimum
  Scenario: Minimum
    Its own class is at least as strong as itself.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="minimum"><saml:AuthnContextClassRef>{context}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:context-refused @core-3.3.2.2.1-d @advisory @defect:refuses-maximum
  Scenario: Maximum
    Its own class is no stronger than itself.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="maximum"><saml:AuthnContextClassRef>{context}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:requested-context @core-3.3.2.2.1-c @defect:takes-better-as-minimum
  Scenario: Better
    However the IdP ranks them, no class is better than itself.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:RequestedAuthnContext Comparison="better"><saml:AuthnContextClassRef>{context}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>' to "AuthnRequest"
    And the user logs in with the request
    Then no assertion reports the context "{context}"
