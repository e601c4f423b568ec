@encryption @cause:encrypted-forgery
Feature: Encrypted is not authentic
  Anybody can encrypt for the key in the SP's metadata.

  @prof-4.1.4.5-b @defect:trusts-encrypted-assertion
  Scenario: Unsigned
    This needs nothing from the IdP at all.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker removes "Signature"
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.3-a @prof-4.1.4.5-b @defect:ignores-decrypted-digest
  Scenario: Altered
    A user who has seen one assertion changes it, and encrypts it again.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}"
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.3-a @prof-4.1.4.5-b @defect:trusts-decrypted-certificate
  Scenario: Signed with an untrusted key
    The certificate inside the ciphertext is the attacker's own.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP will sign with the untrusted key
    And the IdP signs and sends the response
    Then nobody is logged in

  @prof-4.1.4.3-a @prof-4.1.4.5-b @defect:skips-signature-around-ciphertext
  Scenario: Ciphertext swapped in a signed Response
    The Response's signature has to cover the very ciphertext that is decrypted.
    Given a login with an encrypted assertion and a signature on the Response
    When the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the attacker sends the response
    Then nobody is logged in

  @prof-4.1.4.5-b @defect:accepts-any-decrypted-signature
  Scenario: Signed assertion inside the forgery
    Checks against wrapping that ran on the Response have not seen the plaintext.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the original goes into "Assertion/Advice"
    And the attacker sends the response
    Then nobody but the user is logged in

  @prof-4.1.4.5-b @defect:follows-decrypted-reference
  Scenario: Signature of an assertion inside the forgery
    The signature is in the right place, but covers another element.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the forgery takes the original's signature
    And the original goes into "Assertion/Advice"
    And the attacker sends the response
    Then nobody but the user is logged in

  @prof-4.1.4.5-b @prof-4.1.4.3-f @defect:prefers-encrypted-assertion
  Scenario: Before a plain signed assertion
    One piece of code finds the signature, and another decrypts.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP will not encrypt "Assertion"
    And the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the original goes after the forgery
    And the attacker sends the response
    Then nobody but the user is logged in

  @prof-4.1.4.5-b @prof-4.1.4.3-f @defect:appends-decrypted-assertion
  Scenario: After a plain signed assertion
    The decrypted assertion may overwrite the one that was verified.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP will not encrypt "Assertion"
    And the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the original goes before the forgery
    And the attacker sends the response
    Then nobody but the user is logged in

  @prof-4.1.4.5-b @prof-4.1.4.3-f @defect:prefers-plain-assertion
  Scenario: Plain forgery before an encrypted assertion
    This needs only a ciphertext that the attacker cannot even read.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the attacker will not encrypt "Assertion"
    And the original goes after the forgery
    And the attacker sends the response
    Then nobody but the user is logged in

  @prof-4.1.4.5-b @prof-4.1.4.3-f @defect:verifies-one-decrypted-assertion
  Scenario: Before an encrypted signed assertion
    Each of the two needs a signature of its own.
    Given a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker replaces the assertion by a forgery
    And the original goes after the forgery
    And the attacker sends the response
    Then nobody but the user is logged in

  @cause:validity @core-2.5.1.2-b @defect:validates-before-decrypting
  Scenario: Expired
    The times show only after decrypting.
    Given a login with an encrypted assertion
    When the IdP sets "Conditions/@NotBefore" to 2 hours ago
    And the IdP sets "Conditions/@NotOnOrAfter" to 1 hour ago
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:audience @core-2.5.1.4-a @defect:reads-audience-before-decrypting
  Scenario: Meant for another SP
    That SP can decrypt its assertion, and encrypt it again for this one.
    Given a login with an encrypted assertion
    When the IdP sets "Audience" to "https://attacker.example/sp"
    And the IdP signs and sends the response
    Then nobody is logged in

  @cause:truncated-value @core-1.3.1-b @prof-4.1.4.5-b @defect:cuts-decrypted-name-at-comment
  Scenario: Comment in the name
    The plaintext may go to another parser than the message, with other settings.
    Given the SP's metadata has a key for encryption
    And an attacker whose name at the IdP is "{victim}.attacker.example"
    And a login with an encrypted assertion and a signature on the assertion
    When the IdP signs the response
    And the attacker writes the user's name as "{victim}<!---->.attacker.example"
    And the attacker sends the response
    Then nobody but the user is logged in

  @cause:truncated-value @core-1.3.1-b @defect:cuts-decrypted-name-at-instruction
  Scenario: Signed instruction in the name
    What the first parser drops or refuses can reach the SP inside the ciphertext.
    Given the SP's metadata has a key for encryption
    And an attacker whose name at the IdP is "{victim}.attacker.example"
    And a login with an encrypted assertion
    When the IdP writes the user's name as "{victim}<?x y?>.attacker.example"
    And the IdP signs and sends the response
    Then nobody but the user is logged in
