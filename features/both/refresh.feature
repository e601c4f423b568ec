@refresh @serial @cause:metadata-reload
Feature: Reloading our metadata
  Each case publishes metadata with a key of its own, and logs in with that key to see whether it was loaded.

  @SDP-MD01 @IIP-MD02 @defect:refresh-keeps-first-copy
  Scenario: New key
    This is how a partner rolls its key over without writing to anyone.
    Given the target reloads our metadata
    When our mock adds a new key to the metadata
    And our mock publishes the metadata
    Then the new key is trusted

  @cause:stale-metadata @SDP-MD01 @defect:refresh-keeps-dropped-keys
  Scenario: Dropped key
    Taking a key out of the metadata is the only way to revoke it.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock publishes the metadata
    Given the new key has come to be trusted
    When our mock publishes its usual metadata
    Then the new key is not trusted

  @cause:stale-metadata @meta-4.3.2-a @IIP-MD04 @defect:refresh-ignores-expiry
  Scenario: Expired
    Otherwise an old copy, with a key that has since leaked, can be served for ever.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock sets "EntityDescriptor/@validUntil" to 1 day ago
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:stale-metadata @meta-4.3.2-a @defect:refresh-ignores-inner-expiry
  Scenario: Expired group
    The earliest validUntil around an entity counts, not only the root's.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock puts the metadata in an aggregate
    And our mock sets "EntitiesDescriptor/@validUntil" to 1 day ago
    And our mock puts the metadata in an aggregate
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:metadata-without-end @profile @SDP-MD03 @IIP-MD04 @defect:refresh-accepts-endless
  Scenario: No end
    A copy that never expires can never be withdrawn.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock removes "EntityDescriptor/@validUntil"
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:metadata-without-end @profile @SDP-MD03 @IIP-MD04 @defect:refresh-accepts-distant-end
  Scenario: End in a hundred years
    That is as good as no end.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock sets "EntityDescriptor/@validUntil" to 36500 days from now
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:forged-metadata @meta-4.3.3.2-a @SDP-MD02 @IIP-MD03 @defect:refresh-ignores-digest
  Scenario: Changed after signing
    Whoever can add a key to the metadata can speak as the partner.
    Given the target pins the key of our metadata
    And the target picks up new keys
    When our mock signs the metadata
    And the attacker adds a new key to the metadata
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:forged-metadata @meta-4.3.3.2-a @SDP-MD02 @IIP-MD03 @defect:refresh-trusts-embedded-certificate
  Scenario: Signed with another key
    The certificate in a signature proves nothing.
    Given the target pins the key of our metadata
    And the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock will sign with the untrusted key
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:forged-metadata @SDP-MD02 @IIP-MD03 @defect:refresh-accepts-unsigned
  Scenario: Signature removed
    A pinned key protects nothing if a copy with no signature will do.
    Given the target pins the key of our metadata
    And the target picks up new keys
    When our mock signs the metadata
    And the attacker removes "Signature"
    And the attacker adds a new key to the metadata
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:forged-metadata @meta-3.1.2-a @meta-4.3.3.2-a @IIP-MD03 @defect:refresh-accepts-wrapped
  Scenario: Wrapped
    The signature is good, but is that of a copy inside the forgery.
    Given the target pins the key of our metadata
    And the target picks up new keys
    When our mock signs the metadata
    And the attacker wraps the message in a forgery
    And the attacker adds a new key to the metadata
    And our mock publishes the metadata
    Then the new key is not trusted

  @cause:forged-metadata @meta-3.1.4-b @defect:refresh-accepts-any-transform
  Scenario: Transform that leaves out the keys
    An XPath transform can take any part out from under the signature.
    Given the target pins the key of our metadata
    And the target picks up new keys
    When our mock adds '<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><ds:XPath>not(ancestor-or-self::*[local-name()="KeyDescriptor"])</ds:XPath></ds:Transform>' to "Transforms"
    And our mock moves "Transforms/Transform[3]" before "Transforms/Transform[2]"
    And our mock signs the metadata
    And the attacker adds a new key to the metadata
    And our mock publishes the metadata
    Then the new key is not trusted

  @meta-4.3.2-b @IIP-MD02 @defect:refresh-stops-at-moved
  Scenario: Redirect 301
    Metadata moves to another host.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock publishes the metadata behind a redirect with the status "301"
    Then the new key is trusted

  @meta-4.3.2-b @IIP-MD02 @defect:refresh-stops-at-found
  Scenario: Redirect 302
    A publisher sends consumers to a mirror.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock publishes the metadata behind a redirect with the status "302"
    Then the new key is trusted

  @meta-4.3.2-b @IIP-MD02 @defect:refresh-stops-at-temporary
  Scenario: Redirect 307
    Some HTTP clients know only the older statuses.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock publishes the metadata behind a redirect with the status "307"
    Then the new key is trusted

  @IIP-MD02 @defect:refresh-takes-one-entity
  Scenario: Aggregate
    A federation publishes all its members in one document.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock puts the metadata in an aggregate
    And our mock publishes the metadata
    Then the new key is trusted

  @defect:refresh-chokes-on-byte-order-mark
  Scenario: Byte order mark
    AD FS and Entra ID write one.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And the message starts with "{byte order mark}"
    And our mock publishes the metadata
    Then the new key is trusted

  @defect:refresh-chokes-on-foreign-role
  Scenario: WS-Federation role
    AD FS and Entra ID list one beside their SAML roles.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock adds '<md:RoleDescriptor xmlns:fed="http://docs.oasis-open.org/wsfed/federation/200706" xsi:type="fed:SecurityTokenServiceType" protocolSupportEnumeration="http://docs.oasis-open.org/wsfed/federation/200706"><fed:SecurityTokenServiceEndpoint><EndpointReference xmlns="http://www.w3.org/2005/08/addressing"><Address>https://sts.example/trust</Address></EndpointReference></fed:SecurityTokenServiceEndpoint></md:RoleDescriptor>' to "EntityDescriptor"
    And our mock publishes the metadata
    Then the new key is trusted

  @IIP-EXT01 @defect:refresh-chokes-on-extensions
  Scenario: Unknown extensions
    Federations add their own to every entity.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock adds '<md:Extensions><ext:Unknown kind="new">text</ext:Unknown></md:Extensions>' to "EntityDescriptor"
    And our mock publishes the metadata
    Then the new key is trusted

  @meta-2.4.1.1-a @IIP-MD11 @defect:refresh-skips-key-without-use
  Scenario: Key without use
    Such a key is for signing and for encryption.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock removes "KeyDescriptor/@use"
    And our mock publishes the metadata
    Then the new key is trusted

  @mdiop-2.6.1-a @IIP-MD12 @defect:refresh-skips-expired-certificate
  Scenario: Expired certificate
    The metadata vouches for the key, and the certificate only carries it.
    Given the target picks up new keys
    When our mock adds a new key with an expired certificate to the metadata
    And our mock publishes the metadata
    Then the new key is trusted

  @defect:refresh-forgets-on-outage
  Scenario: Outage
    A copy stays good until its validUntil, so a publisher's outage need not stop logins.
    Given the target picks up new keys
    When our mock adds a new key to the metadata
    And our mock publishes the metadata
    Given the new key has come to be trusted
    When our metadata cannot be fetched
    Then the new key is trusted
