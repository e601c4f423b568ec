@attributes @cause:response-form
Feature: Attributes
  SPs make accounts and grant rights from them.

  @cause:unexpected-identity @defect:withholds-attribute
  Scenario: Required ones are there
    The target file says which the IdP is set up to send.
    Given the response to a plain login
    Then the required attributes are there

  @cause:unexpected-identity @core-2.7.3.1-c @defect:joins-values
  Scenario: Expected values
    Each value has an element of its own.
    Given the response to a plain login
    Then the attributes have the expected values

  @defect:repeats-attribute
  Scenario: Each is there once
    php-saml, among others, refuses a repeated name.
    Given the response to a plain login
    Then no attribute is there twice

  @core-8.2.3-a @defect:basic-name-with-space
  Scenario: Basic names
    A name in the basic format is an XML name.
    Given the response to a plain login
    And the response has "AttributeStatement"
    Then the response keeps the cited rules

  @core-2.7.3.1-d @defect:mixed-value-types
  Scenario: One type
    If one value has a type, all have that one.
    Given the response to a plain login
    And the response has "AttributeStatement"
    Then the response keeps the cited rules

  @core-2.7.3.1.1-a @defect:nil-with-content
  Scenario: Null values
    A null value is empty.
    Given the response to a plain login
    And the response has "AttributeStatement"
    Then the response keeps the cited rules
