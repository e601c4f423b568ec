@discovery @cause:discovery
Feature: IdP discovery
  An SP with many IdPs has a discovery service ask the user for theirs.

  @IIP-SP04 @feature @defect:discovery-not-decoded
  Scenario: The choice is taken
    The service sends the browser back with the IdP's entity ID in the query.
    Given the SP has asked our discovery service
    When the discovery service chooses "{idp}"
    Then the SP sends our IdP a request

  @disco-2.4.1-a @defect:discovery-wrong-entity-id
  Scenario: Question
    The service looks the SP up by its entity ID.
    Given the SP has asked our discovery service
    Then the question names the SP and a way back

  @disco-2.4.1-b @defect:discovery-return-has-parameter
  Scenario: Return URL
    With the parameter there twice, the SP may read the wrong one.
    Given the SP has asked our discovery service
    Then the way back leaves room for the answer

  @defect:discovery-unlisted-return
  Scenario: Return URL is registered
    A service that has the metadata refuses any other.
    Given the SP lists a DiscoveryResponse
    And the SP has asked our discovery service
    Then the way back is in the SP's metadata

  @cause:open-redirect @defect:discovery-takes-any-idp
  Scenario: Unknown IdP
    Anyone can write the answer, so following it is an open redirect.
    Given the SP has asked our discovery service
    When the discovery service chooses "https://attacker.example/idp"
    Then the browser is not sent to "https://attacker.example/"

  @cause:metadata-form @disco-2.5-a @defect:metadata-discovery-binding
  Scenario: Binding in the metadata
    Services pass over an endpoint with another.
    Given the SP lists a DiscoveryResponse
    Then the metadata keeps the cited rules
