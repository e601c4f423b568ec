@encryption @cause:crash
Feature: Bad ciphertext
  What cannot be decrypted is refused in good order, and gives nothing away.

  @cause:weak-encryption @core-6.2-d @defect:decrypts-unprotected-cbc
  Scenario: CBC without integrity
    An attacker who may change a CBC ciphertext can work out its plaintext from the SP's answers.
    Given a login with an assertion encrypted in CBC mode
    And the SP takes a signature on the assertion alone
    When the IdP signs and sends the response
    Then nobody is logged in

  @cause:decryption-oracle @core-6.2-d @defect:reveals-padding-errors
  Scenario: Padding oracle
    An answer that tells bad padding from bad XML gives the plaintext away byte by byte.
    Then bad padding and a bad plaintext get the same answer

  @cause:decryption-oracle @defect:ignores-authentication-tag
  Scenario: Wrong authentication tag
    Without its tag, GCM is as open to change as CBC.
    Given a login with an assertion encrypted in GCM mode
    When the IdP encrypts "Assertion"
    And the IdP corrupts "EncryptedData/CipherData/CipherValue"
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-on-foreign-key
  Scenario: For another key
    This is what an IdP with outdated metadata sends.
    Given a login with an encrypted assertion
    When the IdP will encrypt for a stranger
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-without-encrypted-key
  Scenario: No key
    The schema allows it, for a key that was agreed in another way.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP removes "EncryptedData/KeyInfo"
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-without-encrypted-data
  Scenario: No data
    An EncryptedAssertion with nothing in it.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP removes "EncryptedData"
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-on-short-ciphertext
  Scenario: Cut short
    Three bytes do not even hold the IV.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP sets "EncryptedData/CipherData/CipherValue" to "AAAA"
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-on-unknown-cipher
  Scenario: Unknown cipher
    The SP must not guess one.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP sets "EncryptedData/EncryptionMethod/@Algorithm" to "urn:example:samlspec:cipher"
    And the IdP signs and sends the response
    Then nobody is logged in

  @defect:crashes-on-malformed-plaintext
  Scenario: Plaintext that is not XML
    The sender chooses the plaintext freely.
    Given a login with an encrypted assertion
    When the IdP encrypts "<saml:Assertion" in place of "Assertion"
    And the IdP signs and sends the response
    Then nobody is logged in

  @core-2.2.4-a @defect:crashes-on-other-plaintext
  Scenario: Plaintext that is no assertion
    An EncryptedAssertion holds nothing else.
    Given a login with an encrypted assertion
    When the IdP encrypts '<NameID xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{name id}</NameID>' in place of "Assertion"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:external-entity @defect:fetches-entities-in-plaintext
  Scenario: External entity in the plaintext
    The plaintext goes to a second parser, which needs the same care as the first.
    Given a login with an encrypted assertion
    When the IdP encrypts '<!DOCTYPE Assertion [<!ENTITY inside SYSTEM "{tripwire}">]><Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion">&inside;</Assertion>' in place of "Assertion"
    And the IdP signs and sends the response
    Then the SP has not fetched the tripwire

  @cause:fetches-url @defect:fetches-cipher-reference
  Scenario: Ciphertext at a URL
    Following a CipherReference lets anybody make the SP call hosts behind its firewall.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP sets the content of "EncryptedData/CipherData" to '<xenc:CipherReference URI="{tripwire}"/>'
    And the IdP signs and sends the response
    Then the SP has not fetched the tripwire

  @cause:fetches-url @defect:fetches-encrypted-key
  Scenario: Key at a URL
    A RetrievalMethod should be followed only within the message.
    Given a login with an encrypted assertion
    When the IdP encrypts "Assertion"
    And the IdP sets the content of "EncryptedData/KeyInfo" to '<ds:RetrievalMethod Type="http://www.w3.org/2001/04/xmlenc#EncryptedKey" URI="{tripwire}"/>'
    And the IdP signs and sends the response
    Then the SP has not fetched the tripwire
