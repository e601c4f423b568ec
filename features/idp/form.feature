@form
Feature: How the response travels
  It goes through the browser, in a form that posts itself.

  @cause:response-by-redirect @prof-4.1.2-a @defect:mirrors-binding
  Scenario: By POST when no binding is named
    A response in a URL is cut off by browsers, and ends up in logs.
    Given a request from the SP by Redirect
    When the SP removes "AuthnRequest/@ProtocolBinding"
    And the user logs in with the request
    Then the response does not come by Redirect

  @cause:response-by-redirect @prof-4.1.2-a @defect:obeys-redirect-binding
  Scenario: Not by Redirect even on request
    Some SPs name the request's own binding by mistake.
    Given a request from the SP
    When the SP sets "AuthnRequest/@ProtocolBinding" to "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
    And the user logs in with the request
    Then the response does not come by Redirect

  @cause:response-form @bind-3.5.4-a @defect:compresses-post
  Scenario: Encoding
    The field is SAMLResponse, and holds base64 of the XML itself.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:cached @bind-3.5.5.1-a @defect:form-cacheable
  Scenario: Not cached
    The page holds a bearer assertion.
    Given the response to a plain login
    Then the response keeps the cited rules

  @cause:form-page @bind-3.5.4-b @defect:form-not-xhtml
  Scenario: XHTML
    The binding says so, though browsers do not mind.
    Given the response to a plain login
    And the response came by POST
    Then the page with the response is XHTML

  @cause:needs-scripts @defect:form-needs-scripts
  Scenario: Works without scripts
    With no button, a user whose browser blocks scripts is left on a blank page.
    Given the response to a plain login
    And the response came by POST
    Then the page with the response works without scripts
