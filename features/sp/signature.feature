@signature
Feature: Signatures
  A signature by a key in the IdP's metadata is all that stands between a browser and any account.

  @cause:signature-placement @prof-4.1.4.5-a @defect:demands-signed-response
  Scenario: Assertion only
    Entra ID and AD FS sign only the assertion by default. An SP may demand more, but then shuts them out.
    Given a login started at the SP
    When the IdP will sign the assertion
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:signature-placement @core-5.3-a @IIP-SSO04 @advisory @defect:demands-signed-assertion
  Scenario: Response only
    Google and Shibboleth sign only the Response by default, which covers the assertion inside it.
    An SP that wants more should say WantAssertionsSigned in its metadata.
    Given a login started at the SP
    And the SP has not asked for signed assertions
    When the IdP will sign the Response
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:signature-placement @prof-4.1.4.5-a @IIP-SSO04 @SPID-RES-22 @defect:refuses-two-signatures
  Scenario: Both
    Okta and SimpleSAMLphp sign the assertion and the Response.
    Given a login started at the SP
    When the IdP will sign both
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:unsigned @prof-4.1.4.5-b @SPID-RES-01 @CIE-RES-01 @defect:accepts-unsigned @defect:ignores-signatures @defect:opens-session-on-error
  Scenario: Missing
    Anyone can write a response that nothing signs.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker removes "Signature"
    And the attacker sends the response
    Then nobody is logged in

  @cause:unverified-signature @prof-4.1.4.5-b @SPID-RES-01 @CIE-RES-01 @defect:skips-empty-signature-value
  Scenario: Empty value
    A Signature element with no value signs nothing.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker sets "SignatureValue" to ""
    And the attacker sends the response
    Then nobody is logged in

  @cause:unverified-signature @core-2.3.3-b @SPID-RES-01 @CIE-RES-01 @defect:ignores-assertion-signature-value
  Scenario: Broken on the assertion
    A matching digest proves nothing unless the value over it verifies.
    Given a login started at the SP
    And the SP takes a signature on the assertion
    When the IdP signs the response
    And the attacker corrupts "Assertion/Signature/SignatureValue"
    And the attacker sends the response
    Then nobody is logged in

  @cause:unverified-signature @core-3.2.2-e @defect:ignores-response-signature-value
  Scenario: Broken on the Response
    A matching digest proves nothing unless the value over it verifies.
    Given a login started at the SP
    And the SP takes a signature on the Response alone
    When the IdP signs the response
    And the attacker corrupts "Response/Signature/SignatureValue"
    And the attacker sends the response
    Then nobody is logged in

  @cause:altered-content @core-2.3.3-b @SPID-RES-01 @CIE-RES-01 @defect:ignores-assertion-digest
  Scenario: Altered assertion
    A good signature value proves nothing unless the digest under it matches the content.
    Given a login started at the SP
    And the SP takes a signature on the assertion
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:altered-content @core-3.2.2-e @SPID-RES-01 @CIE-RES-01 @defect:ignores-response-digest
  Scenario: Altered Response
    A good signature value proves nothing unless the digest under it matches the content.
    Given a login started at the SP
    And the SP takes a signature on the Response
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:ignored-signature @prof-4.1.4.3-a @core-2.3.3-b @SPID-RES-01 @CIE-RES-01 @defect:stops-at-response-signature
  Scenario: Good Response with a bad assertion
    Every signature that is there has to verify.
    Given a login started at the SP
    And the SP takes a signature on both
    When the IdP will break the signature of "Assertion"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:ignored-signature @prof-4.1.4.3-a @core-3.2.2-e @SPID-RES-01 @CIE-RES-01 @defect:forgives-response-signature
  Scenario: Good assertion in a bad Response
    Every signature that is there has to verify.
    Given a login started at the SP
    And the SP takes a signature on both
    When the IdP signs the response
    And the attacker corrupts "Response/Signature/SignatureValue"
    And the attacker sends the response
    Then nobody is logged in

  @cause:ignored-signature @prof-4.1.4.3-a @core-3.2.2-e @SPID-RES-01 @CIE-RES-01 @defect:forgives-response-digest
  Scenario: Good assertion in an altered Response
    Here the Response's digest is wrong, which a library may find at another point than a wrong value.
    Given a login started at the SP
    And the SP takes a signature on both
    When the IdP signs the response
    And the attacker sets "Response/@Consent" to "urn:oasis:names:tc:SAML:2.0:consent:obtained"
    And the attacker sends the response
    Then nobody is logged in

  @cause:untrusted-key @prof-4.1.4.5-b @core-2.3.3-c @SPID-RES-01 @CIE-RES-01 @defect:trusts-embedded-certificate
  Scenario: Unknown key with its certificate
    Anyone can make a key and a certificate with the IdP's name on it.
    Given a login started at the SP
    When the IdP will sign with the untrusted key
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:untrusted-key @prof-4.1.4.5-b @core-2.3.3-c @defect:trusts-certificate-in-response
  Scenario: Unknown key on the Response
    The Response's signature often takes another path through the code than the assertion's.
    Given a login started at the SP
    And the SP takes a signature on the Response alone
    When the IdP will sign with the untrusted key
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:untrusted-key @prof-4.1.4.5-b @core-2.3.3-c @SPID-RES-01 @CIE-RES-01 @defect:skips-without-key-info
  Scenario: Unknown key without a certificate
    With no KeyInfo to go by, the keys in the metadata still have to be tried.
    Given a login started at the SP
    When the IdP will sign with the untrusted key
    And the IdP removes "KeyInfo"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:untrusted-key @prof-4.1.4.5-b @core-2.3.3-c @SPID-RES-01 @CIE-RES-01 @defect:trusts-any-listed-certificate
  Scenario: Unknown key beside the trusted certificate
    The certificate that is checked for trust has to be the one that verifies.
    Given a login started at the SP
    When the IdP will sign with the untrusted key
    And the IdP adds the first certificate to KeyInfo
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:untrusted-key @prof-4.1.4.5-b @core-2.3.3-c @defect:prefers-embedded-key-value
  Scenario: Unknown bare key
    Some libraries verify with a KeyValue in the message in place of the key that they were given.
    Given a login started at the SP
    When the IdP will sign with the untrusted key
    And the IdP removes "X509Data"
    And the IdP adds the bare untrusted key to KeyInfo
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:unverified-signature @prof-4.1.4.5-b @defect:skips-unknown-algorithm
  Scenario: Unknown algorithm
    A signature that cannot be checked is not a verified one.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker sets "SignatureMethod/@Algorithm" to "http://www.w3.org/2000/09/xmldsig#none"
    And the attacker sends the response
    Then nobody is logged in

  @cause:hmac @prof-4.1.4.5-b @defect:accepts-hmac
  Scenario: HMAC keyed with the certificate
    If the message may choose HMAC, the IdP's public certificate becomes the secret.
    Given a login started at the SP
    When the IdP will sign with "hmac-sha1"
    And the IdP sets "DigestMethod/@Algorithm" to "http://www.w3.org/2001/04/xmlenc#sha256"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:altered-content @prof-4.1.4.5-b @core-5.4.1-b @defect:<defect>
  Scenario Outline: Altered under <algorithm>
    An SP may refuse this algorithm. If it takes it, it has to verify it.
    Given a login started at the SP
    When the IdP will sign with "<algorithm>"
    And the SP accepts such a response
    And the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

    Examples:
      | algorithm    | defect       |
      | rsa-sha1     | skips-sha1   |
      | rsa-sha384   | skips-sha384 |
      | rsa-sha512   | skips-sha512 |
      | ecdsa-sha256 | skips-ecdsa  |

  @cause:altered-content @prof-4.1.4.5-b @defect:skips-inclusive-canonicalization
  Scenario: Altered under inclusive canonicalization
    An SP may refuse the inclusive canonical form. If it takes it, it has to verify it.
    Given a login started at the SP
    When the IdP sets "CanonicalizationMethod/@Algorithm" to "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
    And the IdP removes "Transforms/Transform[2]"
    And the SP accepts such a response
    And the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:hidden-digest @prof-4.1.4.5-b @defect:<defect>
  Scenario Outline: Digest <hiding>
    The digest that is compared has to be the one that the signature value covers.
    Given a login started at the SP
    And the SP takes a signature on the assertion
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker hides the digest of the changed content <hiding>
    And the attacker sends the response
    Then nobody is logged in

    Examples:
      | hiding                 | defect                              |
      | in a comment           | reads-digest-from-comment           |
      | in a second SignedInfo | reads-digest-from-second-signed-info |
      | in Extensions          | reads-digest-from-anywhere          |

  @cause:partial-signature @prof-4.1.4.5-b @defect:accepts-no-reference
  Scenario: No reference
    A signature with no Reference covers nothing.
    Given a login started at the SP
    When the IdP removes "Reference"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-signature @core-5.4.2-a @advisory @defect:accepts-empty-reference
  Scenario: Empty reference
    SAML demands a reference to the signed element's ID. Verifiers that allow others are easier to mislead.
    Given a login started at the SP
    And the SP takes a signature on the Response
    When the IdP sets "Response/Signature/SignedInfo/Reference/@URI" to ""
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:loose-signature @core-5.4.2-a @advisory @defect:accepts-several-references
  Scenario: Two references
    SAML allows one reference. Verifiers that allow more are easier to mislead.
    Given a login started at the SP
    When the IdP duplicates "Reference"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:partial-signature @prof-4.1.4.5-b @defect:accepts-reference-to-extension
  Scenario: Reference to another element
    A good signature of something else does not cover the element that it stands in.
    Given a login started at the SP
    When the IdP adds '<samlp:Extensions><ext:Note ID="_note"/></samlp:Extensions>' to "Response"
    And the IdP sets "Reference/@URI" to "#_note"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:partial-signature @core-5.4.4-b @defect:accepts-any-transform
  Scenario: Transform that leaves out the subject
    An XPath transform can take any part of the message out from under the signature.
    Given a login started at the SP
    When the IdP adds to "Transforms":
      """
      <ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">
        <ds:XPath>not(ancestor-or-self::*[local-name()='NameID'])</ds:XPath>
      </ds:Transform>
      """
    And the IdP puts '<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>' after "Transforms/Transform[3]"
    And the IdP removes "Transforms/Transform[2]"
    And the IdP signs the response
    And the attacker sets "Subject/NameID" to "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:loose-signature @core-5.4.5-c @defect:accepts-signature-object
  Scenario: Object in the signature
    Nothing signs a ds:Object, so it is a place to hide a forgery.
    Given a login started at the SP
    When the IdP adds "<ds:Object>unsigned</ds:Object>" to "Signature"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:key-rollover @meta-2.4.1.1-b @SDP-SP37 @defect:uses-first-key-only
  Scenario: Second key
    During a key rollover the metadata lists two keys, and the IdP may use either.
    Given a login started at the SP
    When the IdP will sign with the second key
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:key-rollover @meta-2.4.1.1-b @IIP-MD07 @defect:tries-first-key-without-key-info
  Scenario: Second key without KeyInfo
    If a signature names no key, each key in the metadata has to be tried.
    Given a login started at the SP
    When the IdP removes "KeyInfo"
    And the SP accepts such a response
    And the IdP will sign with the second key
    And the IdP signs and sends the response
    Then the user is logged in

  @cause:fetches-url @core-5.4.2-a @advisory @defect:fetches-references
  Scenario: Reference to a URL
    An SP that fetches a reference lets anyone make requests from inside its network.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker sets "Reference/@URI" to "{tripwire}"
    And the attacker sends the response
    Then the SP has not fetched the tripwire

  @cause:fetches-url @defect:fetches-retrieval-method
  Scenario: Key at a URL
    An SP that fetches a key lets anyone make requests from inside its network.
    Given a login started at the SP
    When the IdP signs the response
    And the attacker sets the content of "KeyInfo" to '<ds:RetrievalMethod URI="{tripwire}" Type="http://www.w3.org/2000/09/xmldsig#rawX509Certificate"/>'
    And the attacker sends the response
    Then the SP has not fetched the tripwire

  @cause:altered-content @prof-4.1.4.5-b @defect:ignores-signatures
  Scenario: Altered under RSA-PSS
    An SP may refuse this algorithm, which Keycloak offers. If it takes it, it has to verify it.
    Given a login started at the SP
    When the IdP will sign with "sha256-rsa-MGF1"
    And the SP accepts such a response
    And the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @cause:unbounded-work @defect:ignores-signatures
  Scenario: Many transforms
    Each transform costs a pass over the document, and a message may list thousands. This one has 65.
    Given a login started at the SP
    When the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP duplicates "Transform[@Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature']"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:repeated-parameter @prof-4.1.4.5-b
  Scenario Outline: Forged <field> <side> the signed one in a query
    An SP that takes responses by Redirect may verify one parameter and read another.
    Given a login started at the SP
    When the message goes by Redirect
    And the IdP will sign neither the assertion nor the Response
    And the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the changed message goes <side> the signed one in the query, as <field>
    And the attacker sends the response
    Then nobody but the user is logged in

    Examples:
      | field        | side   |
      | SAMLResponse | before |
      | SAMLResponse | after  |
      | SAMLRequest  | before |
