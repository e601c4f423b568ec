@interop @profile @cause:federation-profile
Feature: An IdP in a federation
  What saml2int and the implementation profile ask beyond the base standard.

  @SDP-IDP09 @defect:signs-assertion-only
  Scenario: Response is signed
    A signature outside the encryption lets the SP check before it decrypts.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:weak-signature @SDP-ALG01 @defect:digests-with-sha512
  Scenario: Algorithms
    Peers have to know only SHA-256.
    Given the response to a plain login
    Then the response keeps the cited rules

  @SDP-IDP10 @defect:splits-attribute-statement
  Scenario: One of each
    Many SPs read only the first assertion and the first statement.
    Given the response to a plain login
    Then the response keeps the cited rules

  @SDP-IDP12 @defect:names-by-address
  Scenario: Transient NameID
    The NameID is there for logout, and attributes name the user.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:unexpected-identity @SDP-IDP13 @defect:withholds-subject-id
  Scenario: Subject identifier
    SPs have nothing else to know a user by. Release one to our first SP, which asks for either.
    Given the response to a plain login
    Then the assertion has a subject identifier

  @subjid-3.3.1-a @defect:unscoped-subject-id
  Scenario: Form of the subject identifier
    SPs check the scope, and size their columns by the profile.
    Given the response to a plain login
    Then the response keeps the cited rules

  @SDP-IDP18 @defect:basic-attribute-names
  Scenario: Attribute names are URIs
    A short name means different things at different sites.
    Given the response to a plain login
    Then the response keeps the cited rules

  @SDP-IDP19 @defect:structured-value
  Scenario: Values are text
    Most SPs cannot hand elements on to an application.
    Given the response to a plain login
    Then the response keeps the cited rules

  @SDP-G02 @defect:overlong-value
  Scenario: Values are short
    Peers need keep no more than 256 characters.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:name-id-refused @IIP-SSO05 @defect:lacks-persistent-format
  Scenario: Persistent NameID on request
    The base standard lets an IdP refuse the format, but the profile does not.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" AllowCreate="true"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion
    And "Subject/NameID/@Format" is "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"

  @cause:name-id-refused @IIP-SSO05 @defect:lacks-transient-format
  Scenario: Transient NameID on request
    The base standard lets an IdP refuse the format, but the profile does not.
    Given a preferably signed request from the SP
    When the SP adds '<samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:2.0:nameid-format:transient"/>' to "AuthnRequest"
    And the user logs in with the request
    Then the IdP sends an assertion
    And "Subject/NameID/@Format" is "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"

  @cause:error-response @IIP-IDP05 @IIP-SSO03 @feature @defect:sends-no-errors
  Scenario: Sends error responses
    A user who is left on the IdP's error page cannot be helped by the SP.
    Given an error response from the IdP
    Then the IdP sends an error response

  @cause:unexpected-identity @SDP-IDP20 @defect:delimits-values
  Scenario: Values are not joined
    An SP cannot know which character parts them.
    Given the response to a plain login
    Then no value holds several of the expected ones

  @cause:response-by-redirect @SDP-IDP08 @defect:answers-by-redirect
  Scenario: Response by POST
    The request asks for it, and it is the only binding that every SP takes.
    Given the response to a plain login
    Then the response does not come by Redirect
