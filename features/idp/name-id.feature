@name-id
Feature: The NameID
  SPs keep accounts by it.

  @cause:unexpected-identity @defect:wrong-name
  Scenario: As expected
    The target file says what this user's NameID is.
    Given the response to a plain login
    Then the NameID is the expected one

  @cause:name-id-policy @core-3.4.1.1-a @core-3.4.1.1-b @IIP-IDP10 @defect:ignores-persistent-format
  Scenario: Persistent on request
    The IdP gives the format that is asked for, or an error.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an error response or keeps the cited rules

  @cause:name-id-policy @core-3.4.1.1-a @core-3.4.1.1-b @IIP-IDP10 @defect:ignores-transient-format
  Scenario: Transient on request
    An SP that asks for one must not learn who the user is.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:transient"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an error response or keeps the cited rules

  @cause:name-id-policy @core-3.4.1.1-a @core-3.4.1.1-b @IIP-IDP10 @defect:ignores-email-format
  Scenario: Address on request
    The IdP gives the format that is asked for, or an error.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an error response or keeps the cited rules

  @cause:name-id-refused @core-3.4.1.1-d @advisory @defect:chokes-on-unspecified-format
  Scenario: Unspecified format
    It leaves the choice to the IdP. It is the default of several libraries.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:name-id-refused @core-3.4.1.1-d @advisory @defect:chokes-on-no-format
  Scenario: Policy with no format
    Shibboleth sends this.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion

  @cause:name-id-policy @core-3.4.1.1-a @defect:ignores-unknown-format
  Scenario: Unknown format
    Another identifier than the SP asked for may belong to another of its accounts.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:example:samlspec:unknown" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion

  @cause:error-response @core-3.4.1.1-a @prof-4.1.4.1-b @defect:shows-page-for-unknown-format
  Scenario: Unknown format is answered
    The SP is told, with an error status.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:example:samlspec:unknown" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent no assertion
    Then the IdP sends an error response

  @cause:name-id-policy @core-3.4.1.1-c @defect:ignores-sp-name-qualifier
  Scenario: SPNameQualifier
    The IdP gives an identifier of the named group of SPs, or none.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true" SPNameQualifier="https://affiliation.example/"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends no assertion or keeps the cited rules

  @cause:reveals-identifier @core-8.3.7-e @defect:reveals-other-partners-name
  Scenario: Persistent of another SP
    An SP must not get another SP's identifier by asking for it.
    Given a request from the second SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    When "Subject/NameID" is noted
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true" SPNameQualifier="{other sp}"/>' to "AuthnRequest"
    And the user logs in with the request
    Then no assertion names the user "{noted}"

  @cause:unexpected-identity @core-8.3.7-a @advisory @defect:persistent-changes
  Scenario: Persistent stays
    Otherwise the user gets a new account at every login.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    When "Subject/NameID" is noted
    And another browser takes over
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then "Subject/NameID" is "{noted}"

  @cause:linkable-identifier @core-8.3.7-e @defect:persistent-not-pairwise
  Scenario: Persistent is pairwise
    Two SPs must not be able to match their users.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    When "Subject/NameID" is noted
    Given a request from the second SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then "Subject/NameID" is not "{noted}"

  @cause:linkable-identifier @core-8.3.7-a @defect:persistent-is-user-name
  Scenario: Persistent is opaque
    It is a pseudonym.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then the NameID does not give the user away

  @cause:shared-identifier @core-8.3.7-c @defect:persistent-same-for-all
  Scenario: Persistent differs between users
    Otherwise they share an account.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the other user logs in with the request
    Given "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    When "Subject/NameID" is noted
    And another browser takes over
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then "Subject/NameID" is not "{noted}"

  @cause:name-id-policy @core-8.3.7-b @defect:name-id-too-long
  Scenario: Persistent is short enough
    SPs store 256 characters.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then the response keeps the cited rules

  @cause:name-id-policy @core-8.3.7-d @defect:qualifier-wrong
  Scenario: Persistent qualifiers
    They are part of the identifier, and name the IdP and the SP.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    Then the response keeps the cited rules

  @cause:linkable-identifier @core-8.3.8-a @defect:transient-repeats
  Scenario: Transient changes
    One that repeats lets the SP follow the user.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:transient"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
    When "Subject/NameID" is noted
    And another browser takes over
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:transient"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    And "Subject/NameID/@Format" happens to be "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
    Then "Subject/NameID" is not "{noted}"

  @cause:name-id-policy @core-8.3.2-a @defect:display-name-in-email
  Scenario: Address is bare
    SPs compare it with the address of an account.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Given the IdP has sent an assertion
    Then the response keeps the cited rules
