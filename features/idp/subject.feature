@subject @cause:requested-subject
Feature: A requested subject
  An SP that steps a session up names the user whom it already has.

  @prof-4.1.4.1-d @core-3.4.1.4-b @IIP-SSO07 @defect:ignores-subject
  Scenario: Somebody else
    An SP that trusts the IdP to compare would let one user confirm another's action.
    Given a preferably signed request from the SP
    When the SP adds '<saml:Subject><saml:NameID Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress">somebody.else@example.org</saml:NameID></saml:Subject>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion

  @cause:no-authentication @prof-4.1.3.4-a @prof-4.1.4.1-d @defect:asserts-requested-subject
  Scenario: Is not taken on trust
    Otherwise anyone with an account can log in as anyone else.
    Given a preferably unsigned request from the SP
    When the SP adds '<saml:Subject><saml:NameID Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress">victim@example.org</saml:NameID></saml:Subject>' to "AuthnRequest"
    And the user logs in with the request
    Then no assertion names the user "victim@example.org"

  @core-3.4.1.4-b @advisory @defect:chokes-on-subject
  Scenario: The user themselves
    The IdP asserts that same identifier, or says that it cannot.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
    When "Subject/NameID" is noted
    Given a preferably signed request from the SP
    When the SP adds '<saml:Subject><saml:NameID Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress">{noted}</saml:NameID></saml:Subject>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an error response or keeps the cited rules
