@metadata @cause:metadata-form
Feature: The target's metadata
  What strict peers and federations refuse to load.

  @meta-2.3.2-a @meta-2.4.3-a @meta-2.2.2-a @meta-2.3.1-c @meta-2.3.2.1-a @meta-2.4.4.1-a @meta-2.4.4-d @core-8.3.6-b @core-1.3.3-a @core-1.3.4-a @defect:metadata-out-of-order
  Scenario: Structure
    Consumers that validate against the schema refuse elements that are missing, unknown or out of order.
    Then the metadata keeps the cited rules

  @meta-2.3.1-a @defect:metadata-never-expires
  Scenario: Has a lifetime
    Without one, consumers do not know when to fetch it again.
    Then the metadata keeps the cited rules

  @meta-4.3.2-a @defect:metadata-expired
  Scenario: Not expired
    Consumers have to stop using it after its validUntil.
    Then the metadata keeps the cited rules

  @sp @meta-2.2.3-b @defect:metadata-repeats-index
  Scenario: Indexes
    An index has to name one endpoint.
    Then the metadata keeps the cited rules

  @meta-2.4.1-a @meta-2.3.2-b @defect:metadata-wrong-protocol
  Scenario: Protocol
    Consumers pass over a role that does not list SAML 2.0.
    Then the metadata keeps the cited rules

  @meta-2.4.1.1-a @SDP-MD06 @SDP-MD07 @defect:metadata-unreadable-key
  Scenario: Keys
    A certificate is bare base64, and its key is large enough.
    Then the metadata keeps the cited rules

  @meta-4.3.3.2-a @meta-3.1.2-a @meta-3.1.4-a @defect:metadata-bad-signature
  Scenario: Signature
    Consumers check any signature that is there.
    Given the metadata is signed
    Then the metadata keeps the cited rules

  @core-1.3.1-a @core-1.3.2-a @defect:metadata-relative-uri
  Scenario: Values
    Strings are not empty, and URIs are absolute.
    Then the metadata keeps the cited rules

  @meta-2.3.2.2-a @meta-2.3.2.2-b @defect:metadata-bare-email
  Scenario: Contacts
    An address is a mailto: URI.
    Then the metadata keeps the cited rules

  @idp @meta-2.4.2-a @meta-2.2.3-b @defect:metadata-response-location
  Scenario: Endpoints
    An endpoint that takes only requests has no ResponseLocation, and an index names one endpoint.
    Then the metadata keeps the cited rules

  @idp @SDP-MD08 @SDP-IDP33 @defect:metadata-without-key
  Scenario: Has a signing key
    Without one, no SP can be set up from the metadata.
    Then the metadata has a signing key

  @meta-2.2.1-a @defect:metadata-repeats-entity
  Scenario: Entity ID is unique
    Consumers keep one of two entities with the same ID, and not all the same one.
    Then no other entity has the target's ID

  @meta-4.1.1-a @defect:metadata-as-plain-xml
  Scenario: At the entity ID
    Peers that look an entity up by its ID go by the media type.
    Then the metadata at the entity ID is published rightly
