@soap
Feature: The SOAP binding
  The cases call the ArtifactResolutionService, which answers with no user at hand.

  @cause:soap-refused @bind-3.2.3-a @bind-3.2.2.2-a @defect:soap-demands-action
  Scenario: Another SOAPAction
    SOAP libraries fill in this header as they like, and it must make no difference.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the call has the header "SOAPAction" set to '""'
    And the SP signs and sends the request
    Then the IdP releases the message

  @cause:soap-refused @bind-3.2.2.2-a @defect:soap-refuses-header-blocks
  Scenario: Extra headers
    A requester may add its own, to the envelope and to HTTP.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the envelope has the header block '<t:Trace xmlns:t="urn:example:samlspec:trace">1</t:Trace>'
    And the call has the header "X-Request-ID" set to "samlspec"
    And the SP signs and sends the request
    Then the IdP releases the message

  @cause:soap-refused @bind-3.2.2.1-e @defect:soap-refuses-old-schema
  Scenario: Schema namespaces of 1999
    SOAP 1.1 is older than the final XML Schema, and its libraries still declare the draft.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the envelope declares 'xmlns:S="http://schemas.xmlsoap.org/soap/envelope/" xmlns:xsd="http://www.w3.org/1999/XMLSchema" xmlns:xsi="http://www.w3.org/1999/XMLSchema-instance"'
    And the SP signs and sends the request
    Then the IdP releases the message

  @cause:soap-errors @bind-3.2.3.3-b @defect:soap-error-as-page
  Scenario: Fault for a SOAP error
    The envelope is of no version of SOAP. A library can report a fault, but not a page.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the envelope declares 'xmlns:S="urn:example:samlspec:envelope"'
    And the SP signs and sends the request
    Then the IdP sends a SOAP fault

  @cause:soap-errors @bind-3.2.3.3-c @bind-3.2.2.1-c @defect:soap-fault-for-saml-error
  Scenario: Status for a SAML error
    Faults are for what goes wrong before SAML is reached.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP sets "ArtifactResolve/@Version" to "3.0"
    And the SP signs and sends the request
    Then the IdP reports the error in a SAML status

  @cause:artifact-answer @bind-3.2.2.1-b @defect:soap-body-with-extra
  Scenario: Body
    It holds the response and nothing else.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Then the response keeps the cited rules

  @cause:cached @bind-3.2.3.2-b @defect:soap-cacheable
  Scenario: Not cached
    The answer holds a bearer assertion.
    Given the IdP resolves artifacts
    And an artifact from the IdP
    When the SP signs and sends the request
    Then the response keeps the cited rules
